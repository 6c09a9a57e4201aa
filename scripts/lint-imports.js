// The linter's rules on who may import whom. docs/architecture.md draws the same.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import ts from 'typescript';

const ENGINE = ['calendar', 'jobs', 'databases', 'store', 'workflows'];
const HOSTING = [...ENGINE, 'embedded', 'client', 'workers'];

/** What each folder of `src` may import, besides itself. */
const LAYERS = {
  calendar: [],
  jobs: ['calendar'],
  places: ['jobs'],
  formats: ['jobs', 'places'],
  databases: ['jobs'],
  embedded: ['jobs'],
  workflows: ['jobs'],
  store: ['jobs', 'databases'],
  activities: [...ENGINE, 'places'],
  client: [...ENGINE, 'embedded'],
  web: ['jobs', 'client'],
  workers: [...HOSTING, 'activities'],
  transfer: [...HOSTING, 'places', 'formats'],
  testing: HOSTING,
  cli: [...HOSTING, 'places', 'formats', 'transfer', 'web'],
};

/** Folders that only the named file imports from outside, so that the rest knows them by their contract. */
const ROOMS = [
  { folder: /^databases\/(postgres|mysql|sqlite)\//, door: 'databases/drivers.ts' },
  { folder: /^places\/(local|stdin|s3|sftp)\//, door: 'places/resolve-path.ts' },
];

/** Packages, and the only files that may load them. */
const PACKAGES = [
  { names: /^(pg|pg-copy-streams|drizzle-orm\/(pg-core|node-postgres))(\/|$)/, within: /^databases\/postgres\// },
  { names: /^(mysql2|drizzle-orm\/(mysql-core|mysql2))(\/|$)/, within: /^databases\/mysql\// },
  { names: /^(better-sqlite3|drizzle-orm\/sqlite-(core|proxy))(\/|$)/, within: /^databases\/sqlite\// },
  { names: /^@aws-sdk\//, within: /^places\/s3\// },
  { names: /^ssh2$/, within: /^places\/sftp\// },
  { names: /^@temporalio\//, within: /^(workflows|activities|client|workers|testing|cli)\// },
  {
    names: /^(node:fs|tinyglobby)/,
    within: /^(?!(calendar|jobs|formats|databases(?!\/(mysql|sqlite))|store|activities|transfer|web)\/)/,
  },
  { names: /^(node:|drizzle-orm)/, within: /^(?!workflows\/)/ },
];

const sourceOf = (file, specifier) => resolve(dirname(file), specifier.replace(/\.(c?)js$/, '.$1ts'));

/** Calls `check` with each specifier, whether it brings only types, and the way to object. */
function eachImport(context, check) {
  const visit = ({ source, importKind, exportKind }) => {
    if (typeof source?.value !== 'string') return;
    check(source.value, (importKind ?? exportKind) === 'type', (message) => context.report({ node: source, message }));
  };
  return {
    ImportDeclaration: visit,
    ExportNamedDeclaration: visit,
    ExportAllDeclaration: visit,
    ImportExpression: visit,
  };
}

function direction(context) {
  const inSource = (file) => relative(resolve(context.cwd, 'src'), file).replaceAll(sep, '/');
  const own = inSource(context.filename);
  const [folder] = own.split('/');
  return eachImport(context, (specifier, isType, object) => {
    if (!specifier.startsWith('.')) {
      if (!isType && PACKAGES.some(({ names, within }) => names.test(specifier) && !within.test(own)))
        object(`${specifier} may not be loaded from src/${own}.`);
      return;
    }
    const target = inSource(sourceOf(context.filename, specifier));
    const allowed = own === 'index.ts' ? Object.keys(LAYERS) : [folder, ...(LAYERS[folder] ?? [])];
    if (!allowed.includes(target.split('/')[0])) object(`src/${folder} may import only: ${allowed.join(', ')}.`);
    for (const { folder: room, door } of ROOMS) {
      const entered = room.exec(target)?.[0];
      if (entered && !own.startsWith(entered) && own !== door)
        object(`Only src/${door} may import from src/${entered}.`);
    }
  });
}

const imported = new Map();

function importsOf(file) {
  if (!imported.has(file)) {
    const found = existsSync(file) ? ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles : [];
    imported.set(
      file,
      found.flatMap(({ fileName }) => (fileName.startsWith('.') ? sourceOf(file, fileName) : [])),
    );
  }
  return imported.get(file);
}

function wayTo(goal, file, seen) {
  if (file === goal) return [file];
  if (seen.has(file)) return undefined;
  seen.add(file);
  for (const next of importsOf(file)) {
    const way = wayTo(goal, next, seen);
    if (way) return [file, ...way];
  }
  return undefined;
}

/** The usual plugin passes over imports of types, which count here. */
function noCircles(context) {
  const seen = new Set();
  return eachImport(context, (specifier, _, object) => {
    const way = specifier.startsWith('.') && wayTo(context.filename, sourceOf(context.filename, specifier), seen);
    if (way) object(`A circle of imports: ${way.map((file) => relative(context.cwd, file)).join(' → ')}`);
  });
}

export default { rules: { direction: { create: direction }, 'no-circles': { create: noCircles } } };
