// Writes dist. Run it from the repository's root, after `npm run generate`.
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { bundle } from './bundle.js';
import { billOfMaterials, bundledLibraries, licenseNotices } from './libraries.js';

const ASSET = /\.(lua|yaml|binpb)$/;

const manifest = JSON.parse(readFileSync('package.json', 'utf8')) as {
  name: string;
  version: string;
  bin: { tollgate: string };
  dependencies: object;
};

rmSync('dist', { recursive: true, force: true });
const installed = Object.keys(manifest.dependencies);
// The second bundle holds no library that the first lacks.
const libraries = bundledLibraries(await bundle('tollgate', [...installed, './validate-alone.js']));
await bundle('validate-alone', installed);
chmodSync(manifest.bin.tollgate, 0o755);
for (const path of readdirSync('src', { recursive: true, encoding: 'utf8' }))
  if (ASSET.test(path)) cpSync(`src/${path}`, `dist/${path}`);
writeFileSync('dist/LICENSES.txt', licenseNotices(libraries));
writeFileSync('dist/bundled.cdx.json', billOfMaterials(manifest, libraries));
