import { itemAt } from '../../common/collections.js';
import { rateLimitDomainSpec } from '../../config/schema/rate-limit-domain.js';
import type { Findings } from '../findings.js';
import { limitNameFor } from '../names.js';
import { commented } from '../print.js';
import { formatPlace } from '../source.js';
import type { WrittenLimit } from './file.js';
import type { Branch, Path } from './paths.js';
import type { Settings } from './settings.js';

const ruleName = rateLimitDomainSpec.shape.descriptors.unwrap().element.shape.name;

function entryFor({ key, value, node }: Branch): object {
  return { key, value, shared: (node.shareThreshold && value?.includes('*')) || undefined };
}

function ruleNameFor(name: string, { place }: WrittenLimit, findings: Findings): string {
  if (ruleName.safeParse(name).success) return name;
  const safeName = limitNameFor(name, name);
  findings.note(place, `the name "${name}" cannot stand in Envoy's header, and becomes ${safeName}`);
  return safeName;
}

function commentsFor(path: Path): string[] {
  const { node } = itemAt(path, path.length - 1);
  const borrowed = path.find(({ key, node }) => key !== node.key);
  const why = node.limit ? (node.shadowMode && node.unit ? ', in shadow_mode' : '') : ', which sets no limit';
  const lines = [`From ${formatPlace(node.place)}${why}.`];
  if (borrowed) lines.push(`ratelimit matches on key_value, so "${borrowed.node.composite}" takes these entries too.`);
  return lines;
}

/** Gives the item of `spec.descriptors` for one path. */
export function ruleFor(path: Path, settings: Settings, findings: Findings): object {
  const { limit, unit, shadowMode, quotaMode } = itemAt(path, path.length - 1).node;
  const words = path.map(({ key, value }) => [key, value ?? null]);
  const counted = limit &&
    unit && {
      name: limitNameFor(words.flat().join(' '), words),
      limit: limit.requestsPerUnit,
      window: unit.window,
      algorithm: 'FixedWindow',
      action: shadowMode ? 'Warn' : undefined,
    };
  const rule = {
    entries: path.map(entryFor),
    name: limit?.name ? ruleNameFor(limit.name, limit, findings) : undefined,
    replaces: limit?.replaces.length ? limit.replaces.map((name) => ruleNameFor(name, limit, findings)) : undefined,
    quotaMode: (counted && (quotaMode || settings.quotaMode)) || undefined,
    unlimited: limit?.unlimited || undefined,
    limits: counted && [counted],
  };
  return commented(rule, ...commentsFor(path));
}
