import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { XMLValidator } from 'fast-xml-parser';
import { expect, test } from 'vitest';
import { repoPath, run, tempDir } from '../support/index.js';
import { SCENARIOS } from '../programs/benchmark/scenarios.js';

const bench = (...args: string[]) =>
  run(process.execPath, ['--import', 'tsx', 'test/programs/benchmark/main.ts', ...args], { cwd: repoPath() });

test('the benchmark proves its stacks, loads them and draws its chart', { timeout: 300_000 }, async () => {
  const chart = join(tempDir(), 'chart.svg');
  const names = ['envoy', 'floor', 'grpc', 'http'] as const;
  const briefly = ['--rounds', '1', '--seconds', '1', '--warmup', '0'];
  const { code, stdout, stderr } = await bench(...briefly, '--only', `${names},latency,footprint`, '--chart', chart);
  expect(code, stderr).toBe(0);
  for (const name of names) expect(stdout).toContain(SCENARIOS[name].title);
  const [figures, targets] = stdout.split('Targets.');
  expect(figures).toMatch(/against the floor +\| \d+\.\d\d/);
  expect(figures).toMatch(/Latency at [\d,]+ [^]*Tollgate, HTTP mode +\| [\d,]+.*\| \d+\.\d\d/);
  for (const row of ['without traffic, MB', 'validate`, ms', '-e 0`, ms', 'Installed size, MB'])
    expect(figures).toMatch(new RegExp(`${row} +\\| [1-9]`));
  expect(figures).not.toMatch(/\b(met|missed|NaN|Infinity)\b/);
  expect(targets).toMatch(/against the floor .*≥ 0.95 +\| (met|missed)/);
  expect(XMLValidator.validate(readFileSync(chart, 'utf8'))).toBe(true);
});
