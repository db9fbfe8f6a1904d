import { formatDuration } from '../common/duration.js';
import { formatEntries } from '../policy/domains/rule-paths.js';
import type { CallExplanation, DescriptorOutcome, RuleMatch, StatusOutcome } from './call.js';
import { counterLine, failedLimitLine, formatSections, type Line, type Palette } from './format.js';

const MAX_SKIPPED = 20;

function ruleLabel({ index, name, entries }: RuleMatch): string {
  return `descriptors[${index}]${name === undefined ? '' : ` "${name}"`} [${entries}]`;
}

export function formatStatus({ over, unlimited, limit, remaining, resetSeconds = 0 }: StatusOutcome): string {
  const code = over ? 'OVER_LIMIT' : 'OK';
  if (limit === undefined) return `${code}, ${unlimited ? 'unlimited' : 'no limit'}`;
  return `${code}, ${remaining} of ${limit} remaining, reset in ${formatDuration(resetSeconds * 1000)}`;
}

function matchLines({ rule, unmatched, replacedBy, overridden, refund }: DescriptorOutcome): Line[] {
  const lines: Line[] = [
    rule
      ? [`✓ matches ${ruleLabel(rule)}${rule.quotaMode ? ', in quota mode' : ''}`, 'green']
      : [`- ${unmatched}`, 'dim'],
  ];
  if (replacedBy) lines.push([`- replaced by ${ruleLabel(replacedBy)}`, 'yellow']);
  if (overridden) lines.push(["! the call's override stands in for any rule", 'yellow']);
  if (refund !== undefined) lines.push([`a refund of ${refund}`]);
  return lines;
}

function descriptorLines(descriptor: DescriptorOutcome, i: number): Line[] {
  const { entries, counters, status } = descriptor;
  const details = [...matchLines(descriptor), ...counters.map(counterLine)];
  if (status) details.push([`status: ${formatStatus(status)}`]);
  return [[`${i + 1}. ${formatEntries(entries)}`], ...details.map(([text, colour]): Line => [`   ${text}`, colour])];
}

function skippedLines(names: readonly string[]): Line[] {
  const lines = names.slice(0, MAX_SKIPPED).map((name): Line => [`- ${name}: when is false`, 'dim']);
  if (names.length > lines.length) lines.push([`- and ${names.length - lines.length} more that do not apply`, 'dim']);
  return lines;
}

/** Gives the lines to print for a rate-limit call. */
export function formatCall(explanation: CallExplanation, palette?: Palette): string[] {
  const { call, resource, descriptors, counters, skippedLimits, failedLimits, answer, notes } = explanation;
  const { code, result, reason } = answer;
  const verdict = code.toLowerCase() === result ? code : `${code} ${result}`;
  return formatSections(
    {
      call: [[`domain ${call.domain}${resource ? ` of RateLimitDomain/${resource}` : ''}, hits ${call.hits}`]],
      rules: descriptors.flatMap(descriptorLines),
      limits: [...counters.map(counterLine), ...failedLimits.map(failedLimitLine), ...skippedLines(skippedLimits)],
      answer: [[reason ? `${verdict}: ${reason}` : verdict, code === 'OK' ? 'green' : 'red']],
      notes: notes.map((note) => [note, 'dim']),
    },
    palette,
  );
}
