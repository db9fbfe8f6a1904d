import type { Authenticator } from '../authn/authenticator.js';
import type { Json } from '../common/json.js';
import type { Expression } from '../cel/expression.js';
import { ANONYMOUS } from '../config/resources.js';
import type { HeaderStyle, MultipleCredentials } from '../config/schema/admission-policy.js';
import type { CredentialLocation } from '../config/schema/authenticator.js';
import type { Policy } from './policy.js';
import type { SecretValue } from './secret-header.js';

export interface HeaderRule {
  readonly name: string;
  readonly value: Expression<Json>;
  /** The position in `PolicySet.policies` of the policy that sets the header. */
  readonly policyIndex: number;
}

/** What follows from a set of matching policies alone. It is worked out once for each set. */
export interface PolicySet {
  readonly policies: readonly Policy[];
  /** The authenticators that all its policies accept: with `First` in the first policy's order, else by name. */
  readonly candidates: readonly Authenticator[];
  /** Those of `candidates` that read the client's certificate. */
  readonly certificateCandidates: readonly Authenticator[];
  readonly admitsAnonymous: boolean;
  readonly multipleCredentials: MultipleCredentials;
  /** The scopes that any of its policies requires. */
  readonly requiredScopes: readonly string[];
  /** The locations with `strip`, of every authenticator that one of its policies lists. */
  readonly strippedLocations: readonly CredentialLocation[];
  readonly headerStyles: readonly HeaderStyle[];
  readonly setHeaders: readonly HeaderRule[];
  /** The headers that are set from secrets. None of them is among `setHeaders`. */
  readonly secretHeaders: ReadonlyMap<string, SecretValue>;
  /** The headers to strip from a request, unless a policy sets them for it. */
  readonly removeHeaders: readonly string[];
  /** The position in `policies` of the policy whose `respond` answers, or -1 if there is none. */
  readonly responderIndex: number;
  /** The first of its policies that has a `denial`. */
  readonly denialPolicy: Policy | undefined;
  /** Whether the answer reads `quota`, and so can be built only after the charge. */
  readonly answerNeedsQuota: boolean;
}

/** Gives a header name with dashes only, because many servers read `x_user` as `x-user`. */
export function dashed(headerName: string): string {
  return headerName.replaceAll('_', '-');
}

/** Lists, with dashes, the headers that only a policy may set. `authorization` is exempt, since clients send it. */
export function guardedHeaders(policies: readonly Policy[]): Set<string> {
  const names = policies.flatMap(({ setHeaders }) => [...setHeaders.keys()]);
  return new Set(names.filter((name) => name !== 'authorization').map(dashed));
}

export function buildPolicySet(
  policies: readonly Policy[],
  authenticators: ReadonlyMap<string, Authenticator>,
  guarded: ReadonlySet<string>,
): PolicySet {
  const [firstList = [], ...otherLists] = policies
    .map((policy) => policy.authenticators)
    .filter((list) => list !== undefined);
  const common = [...new Set(firstList)].filter((name) => otherLists.every((list) => list.includes(name)));
  const takesFirst = policies.every((policy) => !policy.authenticators || policy.multipleCredentials === 'First');
  if (!takesFirst) common.sort();
  const candidates = common.flatMap((name) => authenticators.get(name) ?? []);
  const listed = [...new Set([firstList, ...otherLists].flat())];
  const styles = policies.map((policy) => policy.headerStyles).filter((list) => list !== undefined);

  const setHeaders = new Map<string, HeaderRule>();
  const secretHeaders = new Map<string, SecretValue>();
  const isFree = (name: string): boolean => !setHeaders.has(name) && !secretHeaders.has(name);
  policies.forEach((policy, policyIndex) => {
    for (const [name, value] of policy.setHeaders) if (isFree(name)) setHeaders.set(name, { name, value, policyIndex });
    for (const [name, value] of policy.secretHeaders) if (isFree(name)) secretHeaders.set(name, value);
  });
  const removed = [
    ...guarded,
    ...setHeaders.keys(),
    ...secretHeaders.keys(),
    ...policies.flatMap((policy) => policy.removeHeaders),
  ];
  const responderIndex = policies.findIndex((policy) => policy.respond !== undefined);
  const respond = policies[responderIndex]?.respond;
  const answer = respond
    ? [respond.json, respond.text, ...respond.headers.values()]
    : Array.from(setHeaders.values(), ({ value }) => value);

  return {
    policies,
    candidates,
    certificateCandidates: candidates.filter(({ peer }) => peer !== undefined),
    admitsAnonymous: common.includes(ANONYMOUS),
    multipleCredentials: takesFirst ? 'First' : 'Refuse',
    requiredScopes: [...new Set(policies.flatMap((policy) => policy.requiredScopes))],
    strippedLocations: listed.flatMap((name) => authenticators.get(name)?.locations ?? []).filter(({ strip }) => strip),
    headerStyles: styles.length === 0 ? ['XRateLimit'] : [...new Set(styles.flat())],
    setHeaders: [...setHeaders.values()],
    secretHeaders,
    removeHeaders: [...new Set(removed.flatMap((name) => [name, dashed(name), name.replaceAll('-', '_')]))],
    responderIndex,
    denialPolicy: policies.find((policy) => policy.denial !== undefined),
    answerNeedsQuota: answer.some((expression) => expression?.variables.has('quota')),
  };
}
