import { formatDuration } from '../common/duration.js';
import type { RuleOutcome } from '../admission/decision.js';
import type { CounterOutcome, Explanation } from './decision.js';
import type { PolicyOutcome } from './policies.js';

const LABEL_WIDTH = 10;
const MAX_UNMATCHED = 20;

/** The part of picocolors that is used here. */
export type Palette = Record<'green' | 'red' | 'yellow' | 'dim' | 'bold', (text: string) => string>;
const NO_COLOUR: Palette = { green: String, red: String, yellow: String, dim: String, bold: String };

/** Escapes control characters, so that a caller's text can neither start a line nor steer the terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, (character) => encodeURIComponent(character));
}

export type Line = readonly [text: string, colour?: keyof Palette];

function pairs(fields: Record<string, string>, prefix = ''): Line[] {
  return Object.entries(fields).map(([name, value]) => [`${prefix}${name}: ${value}`]);
}

function policyLines(policies: readonly PolicyOutcome[]): Line[] {
  const matched = policies.filter((policy) => policy.matched);
  const others = policies.filter((policy) => !policy.matched);
  const lines = matched.map(({ name, params = {}, encodedSlashes, authenticators, requiredScopes }): Line => {
    const details = Object.entries(params).map(([param, value]) => `${param} = ${value}`);
    if (encodedSlashes) details.push('takes %2F as data');
    if (authenticators) details.push(`accepts ${authenticators.join(', ')}`);
    if (requiredScopes) details.push(`requires ${requiredScopes.join(' ')}`);
    return [[`✓ ${name}: matches`, ...details].join('; '), 'green'];
  });
  // Among many policies, those that only just missed are the ones worth reading.
  const isFar = ({ reason = '' }: PolicyOutcome): number => Number(/^the (host|path) does/.test(reason));
  const shown = others.toSorted((a, b) => isFar(a) - isFar(b)).slice(0, MAX_UNMATCHED);
  lines.push(...shown.map(({ name, reason }): Line => [`- ${name}: ${reason}`, 'dim']));
  if (others.length > shown.length) lines.push([`- and ${others.length - shown.length} more that do not match`, 'dim']);
  return lines;
}

function identityLines({ authenticator, identity, plan }: Explanation): Line[] {
  if (authenticator === undefined) return [];
  if (identity === undefined) return [[`✗ refused by ${authenticator}`, 'red']];
  const { id, consumer, key, scopes, claims } = identity;
  const keyLabel = key?.name === undefined ? key?.id : `${key.name} (${key.id})`;
  const facts = Object.entries({
    consumer,
    key: keyLabel,
    plan,
    scopes: scopes.join(' '),
    claims: JSON.stringify(claims),
  });
  return [
    [id === null ? '✓ anonymous' : `✓ ${id}, by ${authenticator}`, 'green'],
    ...facts.filter(([, value]) => value && value !== '{}').map(([name, value]): Line => [`  ${name}: ${value}`]),
  ];
}

function ruleLine({ policy, kind, expression, result }: RuleOutcome): Line {
  const text = `${policy}: ${kind === 'condition' ? 'condition ' : ''}${expression.trim().replace(/\s*\n\s*/g, ' ')}`;
  if (result === true) return [`✓ ${text}`, 'green'];
  if (result !== false) return [`! ${text}: ${result}`, 'red'];
  return kind === 'condition' ? [`- ${text}`, 'dim'] : [`✗ ${text}`, 'red'];
}

export function counterLine(counter: CounterOutcome): Line {
  const { owner, name, algorithm, window, limit, cost, used, resetSeconds, result, sizedBy } = counter;
  const reset = formatDuration(resetSeconds * 1000);
  const source = sizedBy ? `, by ${sizedBy}` : '';
  const state =
    algorithm === 'Concurrency'
      ? `open, lease ${window}${source}`
      : `used (${window}${source}), cost ${cost}, resets in ${reset}`;
  const text = `${owner} ${name}: ${used} of ${limit} ${state}`;
  return result === 'allowed'
    ? [`✓ ${text}`, 'green']
    : [`✗ ${text}: ${result}`, result === 'denied' ? 'red' : 'yellow'];
}

export function failedLimitLine({ owner, name, action, reason }: Explanation['failedLimits'][number]): Line {
  return [
    `! ${owner} ${name}: left out, as its action is ${action}: ${reason.replace(`${owner}: limit ${name}: `, '')}`,
    'yellow',
  ];
}

function answerLines({
  verdict,
  status,
  code,
  detail,
  reason,
  shapedBy,
  headers,
  body,
}: Explanation['answer']): Line[] {
  if (verdict === 'allow') return [['allow', 'green'], ...pairs(headers, '  ')];
  if (verdict === 'respond')
    return [[`respond ${status}`, 'green'], ...pairs({ ...headers, ...(body && { body }) }, '  ')];
  return [
    [`deny ${status} ${code}: ${detail}`, 'red'],
    ...pairs({ ...(reason && { reason }), ...headers, ...(shapedBy && { 'shaped by': shapedBy, body }) }, '  '),
  ];
}

/** Gives the lines to print, with one section for each phase that the request reached. */
export function formatExplanation(explanation: Explanation, palette?: Palette): string[] {
  const { request, rules, violations, annotations, answer, notes } = explanation;
  // An explanation from an older server has no `failedLimits`.
  const { failedLimits = [] } = explanation;
  const removed = [...answer.removedHeaders, ...(answer.removedQuery ?? []).map((name) => `?${name}`)].join(', ');
  const sections: Record<string, Line[]> = {
    request: request ? [[`${request.method} ${request.host}${request.path} from ${request.address}`]] : [],
    policies: policyLines(explanation.policies),
    identity: identityLines(explanation),
    rules: [
      ...rules.map(ruleLine),
      ...violations.map(({ policy, action, message }): Line => [`  ${action} by ${policy}: ${message}`, 'yellow']),
    ],
    audit: pairs(annotations),
    counters: [...explanation.counters.map(counterLine), ...failedLimits.map(failedLimitLine)],
    answer: answerLines(answer),
    upstream: [...pairs(answer.upstreamHeaders, 'set '), ...(removed ? [[`remove ${removed}`] as const] : [])],
    notes: notes.map((note) => [note, 'dim']),
  };
  return formatSections(sections, palette);
}

export function formatSections(sections: Record<string, Line[]>, palette: Palette = NO_COLOUR): string[] {
  return Object.entries(sections).flatMap(([label, lines]) =>
    lines.map(([text, colour], i) => {
      const margin = i === 0 ? palette.bold(label.padEnd(LABEL_WIDTH)) : ' '.repeat(LABEL_WIDTH);
      return margin + (colour ? palette[colour](printable(text)) : printable(text));
    }),
  );
}
