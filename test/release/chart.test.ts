import { dirname } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { packageChart } from '../../cmd/release/chart.js';
import { VERSION } from '../../src/common/version.js';
import { CHART, helm, podOf } from '../chart/render.js';
import { findBinary, tempDir } from '../support/index.js';

const image = { name: 'registry.example.com/acme/tollgate', digest: `sha256:${'a'.repeat(64)}` };
const OTHER_DIGEST = `sha256:${'b'.repeat(64)}`;

let released: string;
beforeAll(async () => {
  vi.stubEnv('PATH', `${dirname(await findBinary('helm'))}:${process.env.PATH}`);
  const release = { version: VERSION, revision: '', repository: image.name, plainHttp: false, out: tempDir() };
  released = packageChart(release, image, tempDir());
});

/** The images of Tollgate's own pods: the server, and `helm test`. */
async function imagesOf(chart: string, values: object) {
  const { code, stdout, stderr } = await helm(['template', 'tollgate', chart], values);
  expect(code, stderr).toBe(0);
  const manifests = parseAllDocuments(stdout).map((document) => document.toJS());
  const workloads = manifests.filter((each) => ['Deployment', 'Pod'].includes(each?.kind));
  return workloads.map((each) => podOf(each).spec.containers[0].image);
}

test.each([
  ['its image by digest', {}, `${image.name}@${image.digest}`],
  ['a tag that the user gives', { tag: 'patched' }, `${image.name}:patched`],
  ['a digest that the user gives', { digest: OTHER_DIGEST }, `${image.name}@${OTHER_DIGEST}`],
  ["the version's tag in another repository", { repository: 'mine/tollgate' }, `mine/tollgate:${VERSION}`],
  ['that tag in a repository whose name begins alike', { repository: 'registry' }, `registry:${VERSION}`],
])('a released chart runs %s', async (_, values, expected) => {
  expect(await imagesOf(released, { image: values })).toEqual([expected, expected]);
});

test("a clone's chart runs the version's tag", async () => {
  expect(await imagesOf(CHART, {})).toEqual(Array(2).fill(`tollgate:${VERSION}`));
});
