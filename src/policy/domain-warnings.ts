import { nodeOf } from '../cel/cel-internals.js';
import { didYouMean } from '../common/suggest.js';
import type { Problem } from '../config/problem.js';
import type { DescriptorRuleSpec, RateLimitDomainSpec } from '../config/schema/rate-limit-domain.js';
import { DescriptorReads } from './domains/descriptor-reads.js';
import type { Domain } from './domains/domain.js';
import { formatEntries, RulePaths } from './domains/rule-paths.js';
import type { Finding } from './foreign-spellings.js';
import type { Snapshot } from './snapshot.js';

/** No pattern holds this text, so another pattern that matches it in place of a `*` matches all that the `*` does. */
const ANY_TEXT = '\0';

// Parsing is slow, and a change to a cluster leaves most resources as they were.
const findings = new WeakMap<object, Finding[]>();

function unreachableRules(rules: readonly DescriptorRuleSpec[], domain: Domain): Finding[] {
  let paths: RulePaths | undefined;
  return rules.flatMap(({ entries }, index): Finding[] => {
    const sample = entries.map(({ key, value = '*' }) => ({ key, value: value.replaceAll('*', ANY_TEXT) }));
    if (domain.rules.find(sample)?.index === index) return [];
    const taken = (paths ??= new RulePaths(rules)).follow(sample);
    const at = taken.findIndex(({ value }, i) => value !== entries[i]?.value);
    const rival = formatEntries(taken.slice(at, at + 1));
    return [
      [['descriptors', index, 'entries', at], `can never match: ${rival} in another rule takes all its values first`],
    ];
  });
}

function unknownReplaced(rules: readonly DescriptorRuleSpec[]): Finding[] {
  const names = new Set(rules.flatMap(({ name }) => name ?? []));
  return rules.flatMap(({ replaces }, index) =>
    replaces.flatMap((name, i): Finding[] =>
      names.has(name)
        ? []
        : [[['descriptors', index, 'replaces', i], `no rule is named "${name}"${didYouMean(name, names)}`]],
    ),
  );
}

function untestedReads({ limits }: RateLimitDomainSpec, { callLimits }: Domain): Finding[] {
  return limits.flatMap((limit, i) => {
    const effect = callLimits[i]?.action === 'Deny' ? 'is refused' : 'is not counted';
    // One record serves both fields, because a test in `when` also protects `key`.
    const reads = new DescriptorReads();
    return (['when', 'key'] as const).flatMap((field) => {
      const source = limit[field];
      if (source === undefined) return [];
      return reads.untestedIn(nodeOf(source)).map(({ what, test }): Finding => {
        return [['limits', i, field], `a call that lacks ${what} ${effect}; test for it in when, with ${test}`];
      });
    });
  });
}

/** Finds the parts of a RateLimitDomain that load, but are unlikely to do what their author meant. */
export function domainWarnings({ domains, resources }: Snapshot): Problem[] {
  return [...domains.values()].flatMap((domain) => {
    const { spec, context } = resources.RateLimitDomain.get(domain.resourceName) ?? {};
    // A broken resource gets no warnings: its errors have been reported already, and its expressions may not parse.
    if (spec === undefined || context === undefined || context.problems.length > 0) return [];
    const found = findings.get(context.document) ?? [
      ...unreachableRules(spec.descriptors, domain),
      ...unknownReplaced(spec.descriptors),
      ...untestedReads(spec, domain),
    ];
    findings.set(context.document, found);
    return found.map(([path, message]) => context.at(...path).describe(message));
  });
}
