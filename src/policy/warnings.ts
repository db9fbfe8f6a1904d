import { CertificateAuthenticator } from '../authn/client-certificate/certificate-authenticator.js';
import { kindOf } from '../authn/kinds.js';
import { groupBy } from '../common/collections.js';
import { didYouMean } from '../common/suggest.js';
import type { FieldPath } from '../config/document.js';
import type { Expression } from '../cel/expression.js';
import type { Problem } from '../config/problem.js';
import { ANONYMOUS } from '../config/resources.js';
import type { AdmissionPolicySpec } from '../config/schema/admission-policy.js';
import { domainWarnings } from './domain-warnings.js';
import { expressionWarnings } from './expression-warnings.js';
import { foreignSpellings, type Finding } from './foreign-spellings.js';
import { neighboursAmong } from './neighbours.js';
import { covers, overlaps } from './reach.js';
import type { Policy } from './policy.js';
import type { Snapshot } from './snapshot.js';
import { countsSeats } from '../quota/limit.js';

const SHORTEST_SAFE_LEASE_MS = 15_000;

function unsatisfiable(policy: Policy, neighbours: readonly Policy[]): Finding[] {
  const withAuthenticators = neighbours.filter(({ authenticators }) => authenticators !== undefined);
  if (policy.authenticators === undefined && !withAuthenticators.some((other) => overlaps(policy, other)))
    return [[[], 'no request can satisfy it: neither it nor a policy that matches with it lists authenticators']];

  const covering = withAuthenticators.filter((other) => other === policy || covers(other, policy));
  const isCommon = (name: string): boolean => covering.every(({ authenticators }) => authenticators?.includes(name));
  if (covering[0]?.authenticators?.some(isCommon) ?? true) return [];
  const names = covering.filter((other) => other !== policy).map(({ name }) => `"${name}"`);
  const cause = `each also matches ${names.join(' and ')}, which leaves no authenticator in common`;
  return [[['authenticators'], `no request can satisfy it: ${cause}; exclude its paths there`]];
}

function idleCredentialOrder({ multipleCredentials, authenticators }: Policy): Finding[] {
  if (multipleCredentials !== 'First' || authenticators !== undefined) return [];
  return [[['multipleCredentials'], 'has no effect, since this policy lists no authenticators']];
}

function scopesOfAnonymous({ requiredScopes, authenticators }: Policy): Finding[] {
  if (requiredScopes.length === 0 || !authenticators?.includes(ANONYMOUS)) return [];
  return [[['requiredScopes'], 'refuses every anonymous caller, although this policy lists anonymous']];
}

function gatewayCertificates({ authenticators: names = [] }: Policy, { authenticators }: Snapshot): Finding[] {
  const listed = names.flatMap((name) => authenticators.get(name) ?? []);
  if (!listed.some(({ locations }) => locations?.length)) return [];
  return listed
    .filter((each) => each instanceof CertificateAuthenticator && each.spansNamespaces())
    .map(({ name }) => [
      ['authenticators'],
      `"${name}" takes the certificates of every namespace, so a call through a gateway needs no token; narrow its principals`,
    ]);
}

function schemesWithoutSpace(spec: AdmissionPolicySpec | undefined): Finding[] {
  return Object.entries(spec?.upstreamHeaders?.setFromSecret ?? {})
    .filter(([, { prefix = '' }]) => /^(bearer|basic|token)$/i.test(prefix))
    .map(([name, { prefix }]) => [
      ['upstreamHeaders', 'setFromSecret', name, 'prefix'],
      `is joined to the secret with no space; write '${prefix} ', with the quotes`,
    ]);
}

function unknownQuotas(policy: Policy, neighbours: readonly Policy[], { plans }: Snapshot): Finding[] {
  const { setHeaders, respond } = policy;
  const readers: [FieldPath, Expression<unknown> | undefined][] = [
    [['respond', 'json'], respond?.json],
    [['respond', 'text'], respond?.text],
  ];
  for (const [name, value] of respond?.headers ?? []) readers.push([['respond', 'headers', name], value]);
  for (const [name, value] of setHeaders) readers.push([['upstreamHeaders', 'set', name], value]);

  return readers.flatMap(([path, expression]) => {
    const named = [...(expression?.fields ?? [])].flatMap((field) => /^quota\.(.+)/.exec(field)?.[1] ?? []);
    if (named.length === 0) return [];
    const owners = [...plans.values(), ...neighbours.filter((other) => overlaps(policy, other))];
    const known = new Set(owners.flatMap(({ limits }) => limits.map(({ name }) => name)));
    return named
      .filter((name) => !known.has(name))
      .map((name): Finding => [path, `no limit that can apply here is named "${name}"${didYouMean(name, known)}`]);
  });
}

function policyWarnings(snapshot: Snapshot): Problem[] {
  const neighboursOf = neighboursAmong(snapshot.policies);
  return snapshot.policies.flatMap((policy) => {
    // A broken policy gets no warnings, because its errors have been reported already.
    if (policy.fault !== undefined) return [];
    const { context, spec } = snapshot.resources.AdmissionPolicy.get(policy.name) ?? {};
    const neighbours = neighboursOf(policy);
    const findings = [
      ...foreignSpellings('match', spec?.match),
      ...foreignSpellings('exclude', spec?.exclude),
      ...unsatisfiable(policy, neighbours),
      ...idleCredentialOrder(policy),
      ...scopesOfAnonymous(policy),
      ...gatewayCertificates(policy, snapshot),
      ...schemesWithoutSpace(spec),
      ...unknownQuotas(policy, neighbours, snapshot),
    ];
    return findings.flatMap(([path, message]) => context?.at(...path).describe(message) ?? []);
  });
}

function authenticatorWarnings({ resources, policies }: Snapshot): Problem[] {
  const listed = new Set(policies.flatMap(({ authenticators = [] }) => authenticators));
  return [...resources.Authenticator.values()].flatMap(({ name, spec, context }) => {
    const warnings = listed.has(name) ? [] : [context.describe('is unused: no policy lists it in authenticators')];
    if (spec === undefined) return warnings;
    const kind = kindOf(spec);
    return [...warnings, ...kind.traits().warnings.map((message) => context.at(kind.field).describe(message))];
  });
}

function planWarnings({ plans, resources }: Snapshot): Problem[] {
  const all = [...plans.values()].flatMap(({ name, limits }) => limits.map((limit, i) => ({ plan: name, limit, i })));
  return [...groupBy(all, ({ limit }) => limit.name).values()].flatMap(([first, ...others]) =>
    others.flatMap(({ plan, limit, i }) => {
      if (first === undefined) return [];
      const fields = (['algorithm', 'window', 'anchoredToConsumer', 'timeZone'] as const)
        .filter((field) => limit[field] !== first.limit[field])
        // Seats are kept when the lease differs.
        .filter((field) => field !== 'window' || !countsSeats(limit))
        .map((field) => (field === 'anchoredToConsumer' ? 'anchor' : field));
      if (limit.key?.source !== first.limit.key?.source) (fields as string[]).push('key');
      if (fields.length === 0) return [];
      const namesake = `"${limit.name}" of the plan "${first.plan}"`;
      const message = `has another ${fields.join(' and ')} than ${namesake}, so a change of plan starts its count afresh`;
      return resources.Plan.get(plan)?.context.at('limits', i).describe(message) ?? [];
    }),
  );
}

function leaseWarnings({ resources }: Snapshot): Problem[] {
  const lists = [
    ...Array.from(resources.Plan.values(), ({ spec, context }) => ({ limits: spec?.limits, context })),
    ...Array.from(resources.AdmissionPolicy.values(), ({ spec, context }) => ({
      limits: spec?.quota?.limits,
      context: context.at('quota'),
    })),
  ];
  const message = 'is under 15s: the shipped Envoy files renew a seat every 5s, so an open request may lose its seat';
  return lists.flatMap(({ limits = [], context }) =>
    limits.flatMap(({ lease = Infinity }, i) =>
      lease < SHORTEST_SAFE_LEASE_MS ? context.at('limits', i, 'lease').describe(message) : [],
    ),
  );
}

/** Finds configuration that is valid but almost certainly a mistake. */
export function findWarnings(snapshot: Snapshot): Problem[] {
  return [
    ...policyWarnings(snapshot),
    ...authenticatorWarnings(snapshot),
    ...planWarnings(snapshot),
    ...leaseWarnings(snapshot),
    ...domainWarnings(snapshot),
    ...expressionWarnings(snapshot.resources),
  ];
}
