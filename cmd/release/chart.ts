import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../src/common/errors.js';
import { editYaml } from './edit-yaml.js';
import type { Pushed, Release } from './release.js';
import { attempt, capture } from './run.js';

export const CHART_FOLDER = 'charts/tollgate';

const transport = ({ plainHttp }: Release): string[] => (plainHttp ? ['--plain-http'] : []);

export const chartName = ({ repository }: Release): string => `${repository}/charts/tollgate`;

export function isChartPublished(release: Release): boolean {
  const reference = `oci://${chartName(release)}`;
  return attempt('helm', 'show', 'chart', reference, `--version=${release.version}`, ...transport(release)).ok;
}

/** Packages a copy of the chart that names the image by its digest, and gives the file's path. */
export function packageChart({ version, source, out }: Release, image: Pushed, scratch: string): string {
  const copy = join(scratch, 'tollgate');
  cpSync(CHART_FOLDER, copy, { recursive: true });
  cpSync('LICENSE', join(copy, 'LICENSE'));
  editYaml(join(copy, 'values.yaml'), [['image', 'repository'], image.name]);
  editYaml(join(copy, 'Chart.yaml'), [['annotations', 'tollgate.dev/image'], `${image.name}@${image.digest}`]);
  // A registry links the chart to its source code by this annotation.
  if (source !== undefined)
    editYaml(join(copy, 'Chart.yaml'), [['annotations', 'org.opencontainers.image.source'], source]);

  capture('helm', 'package', copy, `--version=${version}`, `--app-version=${version}`, `--destination=${scratch}`);
  // Helm and npm give their files the same name.
  const file = join(out, `tollgate-chart-${version}.tgz`);
  cpSync(join(scratch, `tollgate-${version}.tgz`), file);
  return file;
}

export function pushChart(release: Release, file: string): Pushed {
  const { stdout, stderr } = capture('helm', 'push', file, `oci://${release.repository}/charts`, ...transport(release));
  const digest = /^Digest: (sha256:[0-9a-f]{64})$/m.exec(stdout + stderr)?.[1];
  if (digest === undefined) throw new UserError(`helm push printed no digest:\n${stdout}${stderr}`);
  return { name: chartName(release), digest };
}
