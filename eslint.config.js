import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

// Lowest first. A folder imports only from itself and from earlier rows.
const layers = [
  ['src/gen', 'src/common'],
  ['src/cel', 'src/store'],
  ['src/http', 'src/config'],
  ['src/consumers'],
  ['src/authn', 'src/quota'],
  ['src/policy'],
  ['src/admission', 'src/registry'],
  ['src/explain', 'src/telemetry'],
  ['src/envoy', 'src/admin', 'src/testing', 'src/kubernetes'],
  ['src/convert'],
  ['cmd'],
];

// Each zone lists what is allowed, so nothing can import a new folder until it has a place above.
const zones = layers.flatMap((layer, level) =>
  layer.map((folder) => ({
    target: folder,
    from: '.',
    except: [folder, ...layers.slice(0, level).flat(), 'node_modules', 'package.json'],
    message: `${folder} may import only from lower layers, as listed in eslint.config.js.`,
  })),
);

export default defineConfig(
  { ignores: ['dist', 'src/gen', 'coverage'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['cmd/**/*.ts', 'src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/resolver-next': [createNodeResolver({ extensionAlias: { '.js': ['.ts', '.js'] } })],
    },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // An in-process store implements an asynchronous interface with nothing to wait for.
      '@typescript-eslint/require-await': 'off',
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'import-x/no-restricted-paths': ['error', { basePath: import.meta.dirname, zones }],
    },
  },
  {
    rules: {
      eqeqeq: ['error', 'smart'],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
);
