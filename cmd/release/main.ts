// Publishes the commit that is checked out. docs/releasing.md says how to use it. Run it from the repository's root.
import { hash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { UserError } from '../../src/common/errors.js';
import { VERSION } from '../../src/common/version.js';
import { chartName, isChartPublished, packageChart, pushChart } from './chart.js';
import { pushImage } from './image.js';
import { capture } from './run.js';
import { writeSbom } from './sbom.js';

interface Flags {
  readonly tag?: string;
  readonly source?: string;
  readonly base?: string;
  readonly plainHttp?: true;
  readonly out: string;
}

/** A host, which has a dot or a port, and then a path with no tag. */
const REPOSITORY = /^(?=[^/]*[.:])[a-z0-9.-]+(:\d+)?(\/[a-z0-9]+((\.|__?|-+)[a-z0-9]+)*)+$/;

function parseRepository(given: string): string {
  // The name of a GitHub repository may have capitals, and that of an image may not.
  const repository = given.toLowerCase();
  if (REPOSITORY.test(repository)) return repository;
  throw new InvalidArgumentError('It must be a host and a path, such as registry.example.com/acme/tollgate.');
}

function refuseBadFlags({ tag, out }: Flags): void {
  if (tag !== undefined && tag !== `v${VERSION}`)
    throw new UserError(`the tag is ${tag}, but package.json has the version ${VERSION}, whose tag is v${VERSION}`);
  if (existsSync(out) && readdirSync(out).length > 0)
    throw new UserError(`${out} is not empty; remove it, or name another folder with --out`);
}

function committedRevision(): string {
  const changes = capture('git', 'status', '--porcelain').stdout;
  if (changes !== '') throw new UserError(`a release is one commit, and these changes are not committed:\n${changes}`);
  return capture('git', 'rev-parse', 'HEAD').stdout.trim();
}

function writeChecksums(folder: string): void {
  const sha256 = (name: string): string => hash('sha256', readFileSync(join(folder, name)));
  const lines = readdirSync(folder).map((name) => `${sha256(name)}  ${name}\n`);
  writeFileSync(join(folder, 'SHA256SUMS'), lines.join(''));
}

function publish(repository: string, flags: Flags): void {
  refuseBadFlags(flags);
  const { source, base, plainHttp, out } = flags;
  const revision = committedRevision();
  const release = { version: VERSION, revision, repository, source, plainHttp: plainHttp === true, out: resolve(out) };
  if (isChartPublished(release))
    throw new UserError(`${chartName(release)} already has ${VERSION}, and a release is never replaced`);

  mkdirSync(release.out, { recursive: true });
  const scratch = mkdtempSync(join(tmpdir(), 'tollgate-release-'));
  try {
    console.error('> Packing the npm tarball, and listing its libraries');
    capture('npm', 'pack', `--pack-destination=${release.out}`);
    writeSbom(release);
    console.error(`> Building the image, and pushing it to ${repository}`);
    const image = pushImage(release, scratch, base);
    // The chart goes last, so a run that failed before it can be repeated.
    console.error(`> Pushing the chart to ${chartName(release)}`);
    const chart = pushChart(release, packageChart(release, image, scratch));

    const summary = `${JSON.stringify({ version: VERSION, revision, image, chart }, null, 2)}\n`;
    writeFileSync(join(release.out, 'release.json'), summary);
    writeChecksums(release.out);
    process.stdout.write(summary);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

try {
  new Command('npm run release --')
    .description('Pushes the image and the chart, and writes the npm tarball and the SBOM to a folder.')
    .argument('<repository>', "The image's repository. The chart goes to <repository>/charts/tollgate", parseRepository)
    .option('--tag <tag>', 'The git tag being released, which must be "v" and the version')
    .option('--source <url>', 'The web address of the source code, for the labels of the image and the chart')
    .option('--base <image>', 'Another base image, which must exist for amd64 and arm64')
    .option('--plain-http', 'Reach the registry without TLS, as for a trial on loopback')
    .option('--out <folder>', "Where the release's files go", 'release')
    .action(publish)
    .parse();
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  console.error(`release: ${error.message}`);
  process.exitCode = 1;
}
