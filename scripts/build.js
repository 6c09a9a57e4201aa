// Compiles src into dist, in both module formats, and bundles the workflows, unless dist was built from these very sources.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const stampFile = join(dist, '.built-from');

function fingerprint() {
  const sources = readdirSync(join(root, 'src'), { recursive: true })
    .filter((file) => /\.c?ts$/.test(file))
    .map((file) => join('src', file));
  const hash = createHash('sha256');
  const settings = ['package.json', 'tsconfig.json', 'tsconfig.build.json', 'scripts/build.js', 'scripts/formats.js'];
  for (const file of [...sources.sort(), ...settings]) {
    hash.update(file).update(readFileSync(join(root, file)));
  }
  return hash.digest('hex');
}

async function bundleWorkflows(file, failureConverterPath) {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: join(dist, 'workflows/index.js'),
    failureConverterPath,
    logger: new DefaultLogger('ERROR'),
    // The default source map names the builder's folders.
    webpackConfigHook: (config) => ({
      ...config,
      context: root,
      // A worker unpacks the map, and a full one costs it 25 MB.
      devtool: 'inline-nosources-cheap-source-map',
      resolve: { ...config.resolve, symlinks: false },
      output: { ...config.output, devtoolModuleFilenameTemplate: 'towpath/[resource-path]' },
    }),
  });
  // It still names them in the generated entry point and in ignored modules.
  const withoutRoot = (map) =>
    Buffer.from(Buffer.from(map, 'base64').toString().replaceAll(root, './')).toString('base64');
  writeFileSync(
    join(dist, file),
    code.replace(/(sourceMappingURL=data:[^,]*base64,)(\S+)\s*$/, (_, start, map) => start + withoutRoot(map)),
  );
}

const stamp = fingerprint();
if (!existsSync(stampFile) || readFileSync(stampFile, 'utf8') !== stamp) {
  console.error('Building towpath…');
  rmSync(dist, { recursive: true, force: true });
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], { cwd: root, stdio: ['ignore', 2, 2] });
  await bundleWorkflows('workflow-bundle.js');
  await bundleWorkflows('workflow-bundle-codec.js', join(dist, 'workflows/encoded-failures.cjs'));
  const { addCommonJs, addEntries } = await import('./formats.js');
  await addCommonJs(dist);
  await addEntries(dist);
  chmodSync(join(dist, 'cli/main.js'), 0o755);
  writeFileSync(stampFile, stamp);
}
