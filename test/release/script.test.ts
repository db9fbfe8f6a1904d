import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeSbom } from '../../cmd/release/sbom.js';
import { VERSION } from '../../src/common/version.js';
import { repoPath, run, tempDir } from '../support/index.js';

// Nothing listens on this port, so even a run that was not refused could publish nothing.
const REPOSITORY = '127.0.0.1:1/acme/tollgate';

test.each([
  ['a repository without a host', ['acme/tollgate'], 'It must be a host and a path'],
  ['a repository with a tag', [`${REPOSITORY}:1.0.0`], 'It must be a host and a path'],
  ['the tag of another version', [REPOSITORY, '--tag', 'v0.0.1'], `whose tag is v${VERSION}`],
  ['a folder that holds files', [REPOSITORY, '--out', tempDir({ 'old.tgz': '' })], 'is not empty'],
])('the release script refuses %s', async (_, args, message) => {
  const result = await run(process.execPath, ['--import', 'tsx', 'cmd/release/main.ts', ...args], { cwd: repoPath() });
  expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
});

test('the SBOM lists the bundled and the installed libraries once each, and no build tool', () => {
  const file = writeSbom({ version: VERSION, revision: '', repository: REPOSITORY, plainHttp: true, out: tempDir() });
  const { components, ...bill } = JSON.parse(readFileSync(file, 'utf8'));
  expect(bill).toMatchObject({
    bomFormat: 'CycloneDX',
    serialNumber: expect.stringMatching(/^urn:uuid:/),
    metadata: { component: { name: 'tollgate', version: VERSION } },
  });

  const names = components.map(({ name }: any) => name);
  expect(names).toEqual(expect.arrayContaining(['jose', 'ioredis', '@grpc/grpc-js', 'protobufjs']));
  expect(names).not.toContain('vitest');
  expect(new Set(components.map(({ purl }: any) => purl)).size).toBe(components.length);
});
