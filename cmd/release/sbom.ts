import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Release } from './release.js';
import { capture } from './run.js';

interface Bill {
  readonly serialNumber?: string;
  readonly components: readonly { readonly purl: string }[];
}

/** Writes one CycloneDX document for the libraries in the bundle and those that npm installs beside it. */
export function writeSbom({ version, out }: Release): string {
  const bundled = JSON.parse(readFileSync('dist/bundled.cdx.json', 'utf8')) as Bill;
  const { stdout } = capture('npm', 'sbom', '--sbom-format=cyclonedx', '--omit=dev', '--package-lock-only');
  const installed = JSON.parse(stdout) as Bill;
  const byPackage = new Map([...bundled.components, ...installed.components].map((each) => [each.purl, each]));

  // GitHub refuses to attest a document that has no serial number.
  const bill: Bill = { ...bundled, serialNumber: installed.serialNumber, components: [...byPackage.values()] };
  const file = join(out, `tollgate-${version}.cdx.json`);
  writeFileSync(file, `${JSON.stringify(bill, null, 2)}\n`);
  return file;
}
