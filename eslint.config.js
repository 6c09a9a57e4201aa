import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';
import imports from './scripts/lint-imports.js';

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
  {
    files: ['src/**/*.ts'],
    plugins: { imports },
    rules: { 'imports/direction': 'error', 'imports/no-circles': 'error' },
  },
);
