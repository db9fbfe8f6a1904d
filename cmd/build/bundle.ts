import { build, type Metafile, type Plugin } from 'esbuild';

/** An ES module has no `require`, which the CommonJS libraries in it need for Node's own modules. */
const DEFINE_REQUIRE =
  "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);";

/**
 * Loads Node's own modules with `require`. An `import` reads every export, also those that Node would only load on
 * first use: that of `node:http` alone brings in all of Node's `fetch`.
 */
const requireBuiltins: Plugin = {
  name: 'require-builtins',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:/ }, ({ path, kind }) =>
      kind === 'import-statement' ? { path, namespace: 'builtin' } : undefined,
    );
    bundler.onLoad({ filter: /^/, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
  },
};

/**
 * Joins the code and its libraries into a few files, which load much faster than a thousand small ones. What is behind
 * an `import()` gets a file of its own, so it is still loaded only when needed. The `external` modules are left out.
 */
export async function bundle(program: string, external: string[]): Promise<Metafile> {
  const { metafile } = await build({
    entryPoints: { [`cmd/${program}`]: `cmd/${program}.ts` },
    outdir: 'dist',
    chunkNames: 'lib/[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    external,
    plugins: [requireBuiltins],
    banner: { js: DEFINE_REQUIRE },
    // Node keeps the text of the code in memory. Names stay as they are, so that stack traces and profiles can be read.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    legalComments: 'none',
    metafile: true,
  });
  return metafile;
}
