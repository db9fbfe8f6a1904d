import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { libraryComponent, readLibrary, type Component } from '../build/libraries.js';
import type { Release } from './release.js';

const readJson = <T>(file: string): T => JSON.parse(readFileSync(file, 'utf8')) as T;

/** `npm sbom --omit=dev` cannot list these, since it leaves out a package that a development tool uses too. */
function installedComponents(): Component[] {
  const { packages } = readJson<{ packages: Record<string, { dev?: boolean }> }>('package-lock.json');
  const folders = Object.entries(packages).flatMap(([folder, { dev }]) => (folder === '' || dev ? [] : [folder]));
  return folders.map(readLibrary).map(libraryComponent);
}

/** Writes one CycloneDX document for the libraries in the bundle and those that npm installs beside it. */
export function writeSbom({ version, out }: Release): string {
  const bundled = readJson<{ components: Component[] }>('dist/bundled.cdx.json');
  const byPackage = new Map([...bundled.components, ...installedComponents()].map((each) => [each.purl, each]));

  // GitHub refuses to attest a document that has no serial number.
  const bill = { ...bundled, serialNumber: `urn:uuid:${randomUUID()}`, components: [...byPackage.values()] };
  const file = join(out, `tollgate-${version}.cdx.json`);
  writeFileSync(file, `${JSON.stringify(bill, null, 2)}\n`);
  return file;
}
