import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

/** What each folder of `src` may import. Imports point one way: see docs/architecture.md. */
const layers = {
  jobs: [],
  workflows: ['jobs'],
  io: ['jobs'],
  store: ['jobs'],
  embedded: ['jobs'],
  client: ['jobs', 'store', 'workflows'],
  activities: ['jobs', 'store', 'workflows'],
  workers: ['jobs', 'store', 'workflows', 'activities', 'client'],
  host: ['jobs', 'store', 'workflows', 'client', 'workers', 'embedded'],
};
const folders = [...Object.keys(layers), 'cli', 'testing'];
const withoutTemporal = ['jobs', 'io', 'store'];

function importRules(folder, allowed) {
  const others = folders.filter((other) => other !== folder && !allowed.includes(other));
  const patterns = [
    {
      regex: `^(\\.\\./)+(${others.join('|')})/`,
      message: `src/${folder} may import only: ${allowed.join(', ') || 'itself'}.`,
      // Workflows know their activities by type.
      allowTypeImports: folder === 'workflows',
    },
  ];
  if (withoutTemporal.includes(folder)) {
    patterns.push({ regex: '^@temporalio/', message: `src/${folder} knows nothing of Temporal.` });
  }
  if (folder === 'workflows') {
    patterns.push({ regex: '^(node:|pg|drizzle-orm)', message: 'Workflows are deterministic.' });
  }
  return {
    files: [`src/${folder}/**`],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['dist', '**/.towpath', 'bench/data', 'bench/spring-batch'] },
  js.configs.recommended,
  // The type checker, or the run itself, finds undefined names.
  { rules: { 'no-undef': 'off' } },
  { files: ['**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['{src,examples,bench}/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
    },
  },
  Object.entries(layers).map(([folder, allowed]) => importRules(folder, allowed)),
);
