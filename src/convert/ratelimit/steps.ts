import { itemAt } from '../../common/collections.js';
import { testSpec } from '../../config/schema/test.js';
import type { Entry } from '../../policy/domains/descriptor-tree.js';
import { commented } from '../print.js';
import { formatPlace } from '../source.js';
import type { Path } from './paths.js';
import type { Settings } from './settings.js';
import type { Level, TreeNode } from './tree.js';

/** A Test of a larger domain takes this many of its rules, evenly spread. */
const MAX_TESTED_RULES = 500;
const START_SECONDS = Date.parse(testSpec.shape.start.parse(undefined)) / 1000;

/** A descriptor, and what ratelimit's own tree makes of it. */
interface Sample {
  readonly entries: readonly Entry[];
  readonly node: TreeNode | undefined;
  readonly counter: string;
}

/** Where the path takes any text, the entry at `variedDepth` gets another one than the rest. */
function sampleOf(path: Path, root: Level, variedDepth?: number): Sample {
  const entries = path.map(({ key, value = '*' }, depth) => ({
    key,
    value: value.replaceAll('*', depth === variedDepth ? 'two' : 'one'),
  }));
  let node: TreeNode | undefined;
  const counter = entries.map(({ key, value }, depth) => {
    node = (depth === 0 ? root : node?.children)?.match(key, value);
    return node?.shareThreshold ? [key, node.composite, 'shared'] : [key, value];
  });
  return { entries, node, counter: JSON.stringify(counter) };
}

/** Writes calls with the answers that ratelimit would give them. Tollgate's engine has no part in it. */
class Script {
  readonly steps: object[] = [];
  private readonly used = new Map<string, number>();

  constructor(
    private readonly domain: string,
    private readonly settings: Settings,
  ) {}

  /** One call spends all that is left, however large the limit is, and the next finds it spent. */
  exhaust(sample: Sample, comment: string): void {
    const { node, counter } = sample;
    const left = node?.unit && node.limit ? node.limit.requestsPerUnit - (this.used.get(counter) ?? 0) : 0;
    if (left > 0) this.call([sample], left, comment);
    this.call([sample], 1, left > 0 ? undefined : comment);
  }

  call(samples: readonly Sample[], hits: number, comment?: string): void {
    const replaced = samples.flatMap(({ node }) => node?.limit?.replaces ?? []);
    const statuses = samples.map(({ node, counter }) => {
      if (node?.limit?.unlimited) return { unlimited: true };
      if (!node?.limit || !node.unit || replaced.includes(node.limit.name)) return { limit: null };
      const used = (this.used.get(counter) ?? 0) + hits;
      this.used.set(counter, used);
      const limit = node.limit.requestsPerUnit;
      if (used > limit) return { limit, over: !node.shadowMode && !this.settings.shadowMode };
      const { seconds } = node.unit;
      return { limit, remaining: limit - used, reset: seconds - (START_SECONDS % seconds) };
    });
    // No call here has two counted descriptors, so quota mode makes no difference.
    const expect = { result: statuses.some(({ over }) => over) ? 'over_limit' : 'ok', descriptors: statuses };
    const descriptors = samples.map(({ entries }) => ({ entries }));
    const step = { rateLimit: { domain: this.domain, hits: hits > 1 ? hits : undefined, descriptors }, expect };
    this.steps.push(comment === undefined ? step : commented(step, comment));
  }
}

export function stepsFor(domain: string, root: Level, paths: readonly Path[], settings: Settings): object[] {
  const script = new Script(domain, settings);
  const stride = Math.ceil(paths.length / MAX_TESTED_RULES);
  const samples = paths
    .filter((_, i) => i % stride === 0)
    .map((path) => {
      const openDepth = path.findLastIndex(({ value = '*' }) => value.includes('*'));
      const [sample, other] = [sampleOf(path, root), sampleOf(path, root, openDepth)];
      script.exhaust(sample, `From ${formatPlace(itemAt(path, path.length - 1).node.place)}.`);
      if (openDepth >= 0 && other.node?.unit && other.node === sample.node)
        script.call(
          [other],
          1,
          `Another value has ${other.counter === sample.counter ? 'the same' : 'its own'} counter.`,
        );
      return sample;
    });
  for (const sample of samples) {
    const replaces = sample.node?.limit?.replaces ?? [];
    const replaced = samples.find(({ node }) => node?.unit && node.limit && replaces.includes(node.limit.name));
    if (replaced) script.call([sample, replaced], 1, 'The first descriptor replaces the limit of the second.');
  }
  return script.steps;
}
