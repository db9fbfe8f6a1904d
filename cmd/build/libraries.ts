import { readdirSync, readFileSync } from 'node:fs';
import type { Metafile } from 'esbuild';

/** Matches a file's path up to the folder of the package that holds it. */
const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;
const LEGAL_FILE = /^(licen[cs]e|notice|copying)/i;

interface Package {
  readonly name: string;
  readonly version: string;
}

export interface Library extends Package {
  readonly license: string | undefined;
  readonly legalTexts: readonly string[];
}

export function readLibrary(folder: string): Library {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8')) as Library;
  const legalTexts = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && LEGAL_FILE.test(entry.name))
    .map((entry) => readFileSync(`${folder}/${entry.name}`, 'utf8').trim());
  return { name, version, license, legalTexts };
}

function packageUrl({ name, version }: Package): string {
  return `pkg:npm/${name.replace('@', '%40')}@${version}`;
}

/** Lists each version of each package that has code in the bundle. */
export function bundledLibraries({ outputs }: Metafile): Library[] {
  const files = Object.values(outputs).flatMap(({ inputs }) => Object.keys(inputs));
  const folders = new Set(files.flatMap((file) => PACKAGE_FOLDER.exec(file)?.[0] ?? []));
  const libraries = [...folders].sort().map(readLibrary);
  return [...new Map(libraries.map((library) => [packageUrl(library), library])).values()];
}

export function licenseNotices(libraries: readonly Library[]): string {
  const notices = libraries.map(({ name, version, license = 'see below', legalTexts }) =>
    [`==== ${name} ${version} (${license}) ====`, ...legalTexts].join('\n\n'),
  );
  return `${['These libraries are bundled into Tollgate.', ...notices].join('\n\n')}\n`;
}

export interface Component extends Package {
  readonly type: string;
  readonly 'bom-ref': string;
  readonly purl: string;
}

function componentOf(type: string, { name, version }: Package): Component {
  const purl = packageUrl({ name, version });
  return { type, 'bom-ref': purl, name, version, purl };
}

/** A library's entry in a CycloneDX document. */
export function libraryComponent(library: Library): Component {
  return {
    ...componentOf('library', library),
    ...(library.license && { licenses: [{ expression: library.license }] }),
  };
}

/** Writes a CycloneDX document. Without it, a vulnerability scanner could not tell which libraries the bundle holds. */
export function billOfMaterials(product: Package, libraries: readonly Library[]): string {
  const components = libraries.map(libraryComponent);
  const metadata = { component: componentOf('application', product) };
  return `${JSON.stringify({ bomFormat: 'CycloneDX', specVersion: '1.5', version: 1, metadata, components }, null, 2)}\n`;
}
