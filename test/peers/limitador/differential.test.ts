import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { Findings } from '../../../src/convert/findings.js';
import { sourcesOf } from '../../../src/convert/limitador/limit.js';
import { readLimits } from '../../../src/convert/limitador/read.js';
import { sourceOf } from '../../../src/convert/source.js';
import { RateLimitResponse_Code as Code } from '../../../src/gen/rate_limit.js';
import { Child, freePort, run, runCli, startTollgate, tempDir } from '../../support/index.js';
import { rateLimitClient } from '../../support/rate-limit.js';
import { convert, limitsFile } from '../../unit/convert/limitador/support.js';
import { peerBinary } from '../binary.js';
import { call, limits, mutatedFile } from './generate.js';

const binary = peerBinary('TOLLGATE_TEST_LIMITADOR', 'limitador-server');
const seed = Number(process.env.TOLLGATE_TEST_SEED ?? 19);
const CONFIGURATIONS = Number(process.env.TOLLGATE_TEST_RUNS ?? 300);
const [CALLS_EACH, MUTATED_FILES] = [30, 3 * CONFIGURATIONS];

/** Limitador fails a call for an index past the end, and for a missing key in the argument of one of these. */
const FAILS_ON_MISSING_KEY = /\b(size|int)\(descriptors\[/;

const saved = (text: string) => join(tempDir({ 'limits.yaml': text }), 'limits.yaml');

async function startLimitador(text: string) {
  const [grpc, http] = [await freePort(), await freePort()];
  const listeners = ['-b', '127.0.0.1', '-p', String(grpc), '-B', '127.0.0.1', '-P', String(http)];
  const child = new Child(binary, [...listeners, saved(text), 'memory'], { env: { RUST_BACKTRACE: '0' } });
  await child.waitUntil('it answers', () => rateLimitClient(grpc)({ domain: 'none' }).catch(() => false));

  /** Gives a function that answers undefined if the call fails. */
  return () => {
    let [client, failures] = [rateLimitClient(grpc), 0];
    return (request: Parameters<typeof client>[0]) =>
      client(request).catch(() => {
        // A panic resets its stream, and Limitador drops a connection that has had many resets.
        if (++failures % 10 === 0) client = rateLimitClient(grpc);
        return undefined;
      });
  };
}

test('Tollgate answers as Limitador does, and the generated Tests pass', async () => {
  const generated = fc.sample(limits, { seed, numRuns: CONFIGURATIONS }).map((all, i) => {
    const domain = `domain-${i}`;
    return { domain, text: limitsFile(...all.map((limit) => ({ ...limit, namespace: domain }))) };
  });
  const configurations = generated.filter(({ text }) => convert(text).findings.every(({ kind }) => kind !== 'loosens'));
  expect(configurations.length).toBeGreaterThan(0.9 * CONFIGURATIONS);
  const file = configurations.map(({ text }) => text).join('');
  const configPath = saved(convert(file).output!);
  const connect = await startLimitador(file);
  const server = await startTollgate({ configPath });
  const tollgate = rateLimitClient(server.ports.grpc);

  const calls = fc.sample(call, { seed, numRuns: CONFIGURATIONS * CALLS_EACH });
  const counts = { configurations: configurations.length, admitted: 0, refused: 0, failedInLimitador: 0 };
  const differences: object[] = [];
  await Promise.all(
    [0, 1, 2, 3].map(async (lane) => {
      const limitador = connect();
      for (const [i, { domain, text }] of configurations.entries()) {
        for (const each of i % 4 === lane ? calls.slice(i * CALLS_EACH, (i + 1) * CALLS_EACH) : []) {
          const theirs = await limitador({ domain, ...each });
          // Limitador counts nothing for a call that it fails, whereas Tollgate skips only the one limit.
          if (theirs === undefined && (each.descriptors.length < 3 || FAILS_ON_MISSING_KEY.test(text))) {
            counts.failedInLimitador++;
            continue;
          }
          const ours = await tollgate({ domain, ...each });
          counts[ours.overallCode === Code.OK ? 'admitted' : 'refused']++;
          // An expression that fails in Tollgate refuses the call too, but with no statuses.
          if (ours.overallCode === theirs?.overallCode && ours.statuses.length > 0) continue;
          differences.push({ text, call: JSON.stringify(each), theirs: theirs?.overallCode, ours: ours.overallCode });
          break;
        }
      }
    }),
  );

  console.log(`seed ${seed}:`, counts);
  expect(differences).toEqual([]);
  expect(Math.min(counts.admitted, counts.refused)).toBeGreaterThan(calls.length / 10);
  const tests = await runCli(['test', '--config', configPath]);
  expect(tests.stdout.replace(/^.*✓.*\n/gm, '')).toMatch(/\d\d passed, 0 failed/);
});

/** Both sides give the limits in this form, or undefined for a file that they refuse. */
const summary = (limit: Record<string, any>) => ({
  namespace: limit.namespace,
  size: String(limit.max_value),
  seconds: String(limit.seconds),
  name: limit.name ?? undefined,
  id: limit.id ?? undefined,
  conditions: limit.conditions.toSorted(),
  variables: limit.variables.toSorted(),
});

async function readByLimitador(text: string) {
  const { code, stdout } = await run(binary, ['--validate', saved(text)], { env: { RUST_BACKTRACE: '0' } });
  return code === 0 ? parse(stdout, { intAsBigInt: true }).map(summary) : undefined;
}

function readByConverter(text: string) {
  if (convert(text).output === undefined) return undefined;
  return readLimits(sourceOf('limits.yaml', text), new Findings()).map(({ maxValue, conditions, variables, ...rest }) =>
    summary({ ...rest, max_value: maxValue, conditions: sourcesOf(conditions), variables: sourcesOf(variables) }),
  );
}

test('the converter refuses the files that Limitador refuses, and reads the others alike', async () => {
  const files = new Set(fc.sample(mutatedFile, { seed, numRuns: MUTATED_FILES }));
  const counts = { accepted: 0, refused: 0 };
  for (const text of files) {
    const theirs = await readByLimitador(text);
    counts[theirs === undefined ? 'refused' : 'accepted']++;
    expect.soft(readByConverter(text), text).toEqual(theirs);
  }
  console.log(`seed ${seed}:`, counts);
  expect(Math.min(counts.accepted, counts.refused)).toBeGreaterThan(files.size / 10);
});
