import { fileURLToPath } from 'node:url';
import type { DataConverter } from '@temporalio/common';
import { bundleWorkflowCode, DefaultLogger, type WorkflowBundleOption } from '@temporalio/worker';
import { ENCODED_FAILURES } from '../client/converter.js';
import { ConfigurationError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';

/** Made by scripts/build.js. The paths hold from `src` as well as from `dist`. */
export const WORKFLOW_BUNDLE = fileURLToPath(new URL('../../dist/workflow-bundle.js', import.meta.url));
const CODEC_BUNDLE = fileURLToPath(new URL('../../dist/workflow-bundle-codec.js', import.meta.url));
const WORKFLOWS = fileURLToPath(new URL('../../dist/workflows/index.js', import.meta.url));

/** Bundling takes seconds. The SDK's `require` keeps a converter for the life of the process too. */
const bundles = new Map<string, WorkflowBundleOption>();

/** Converters run inside the workflows, so a user's own need a bundle of their own. */
export async function bundleFor({
  payloadConverterPath,
  failureConverterPath,
}: DataConverter): Promise<WorkflowBundleOption> {
  if (!payloadConverterPath && !failureConverterPath) return { codePath: WORKFLOW_BUNDLE };
  if (!payloadConverterPath && failureConverterPath === ENCODED_FAILURES) return { codePath: CODEC_BUNDLE };
  const key = JSON.stringify([payloadConverterPath, failureConverterPath]);
  const said: string[] = [];
  try {
    const bundle =
      bundles.get(key) ??
      (await bundleWorkflowCode({
        workflowsPath: WORKFLOWS,
        payloadConverterPath,
        failureConverterPath,
        logger: new DefaultLogger('ERROR', ({ message }) => said.push(message)),
      }));
    bundles.set(key, bundle);
    return bundle;
  } catch (error) {
    const reason = /ERROR in .*\n.*/.exec(said.join('\n'))?.[0] ?? toFailure(error).message.split('\nThese modules')[0];
    throw new ConfigurationError(
      `The converters of "temporal.dataConverter" cannot be bundled with the workflows: ${reason}\n` +
        "They run in Temporal's sandbox. Move what needs Node's modules into a payload codec.",
    );
  }
}
