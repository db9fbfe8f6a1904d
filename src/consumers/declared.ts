import { MAX_JSON_DEPTH, toJson } from '../common/json.js';
import type { Lookup } from '../common/layered-map.js';
import { whyBroken, type Resource, type Resources } from '../config/resources.js';
import { consumerSpec, type ConsumerSpec } from '../config/schema/consumer.js';
import { valueAt } from '../config/schema/walk.js';
import type { FieldContext } from '../config/field-context.js';
import { buildConsumer, expiryMs, keyAlias, type Consumer, type SigningSecret } from './consumer.js';
import { apiKeysProblem, signingSecretProblem } from './credential-rules.js';

/** The consumers that resources declare. */
export interface DeclaredConsumers {
  readonly byId: Lookup<Consumer>;
  readonly byKey: Lookup<Consumer>;
}

/** Returns the id of another consumer that has the key, if there is one. */
type OwnerOf = (alias: string) => string | undefined;

function readSigningSecrets(spec: ConsumerSpec, context: FieldContext, resources: Resources): SigningSecret[] {
  return spec.signingSecrets.map((entry, i) => {
    const { authenticator, encoding, allowShort, expiresAt } = entry;
    const entryContext = context.at('signingSecrets', i);
    const bytes = entryContext.secret(entry, encoding);
    const accepting = resources.Authenticator.get(authenticator)?.spec;
    const problem = accepting && signingSecretProblem(authenticator, accepting, bytes, allowShort);
    if (problem) entryContext.report(problem);
    return { authenticator, bytes, expiresAtMs: expiryMs(expiresAt) };
  });
}

function checkApiKeys(spec: ConsumerSpec, context: FieldContext, resources: Resources, ownerOf: OwnerOf): void {
  spec.apiKeys.forEach((key, i) => {
    // A key with an `expiresAt` does not count toward the maximum, so that a key can be rotated at the maximum.
    const nonExpiring = spec.apiKeys
      .slice(0, i + 1)
      .filter((other) => other.authenticator === key.authenticator && !other.expiresAt);
    const accepting = resources.Authenticator.get(key.authenticator)?.spec;
    const problem = accepting && apiKeysProblem(key.authenticator, accepting, nonExpiring.length);
    if (problem) context.at('apiKeys', i).report(problem);
    const owner = ownerOf(keyAlias(key));
    if (owner !== undefined) context.at('apiKeys', i, 'sha256').report(`the consumer "${owner}" has this key too`);
  });
}

function hasReadableAttributes(spec: ConsumerSpec): boolean {
  try {
    toJson(spec.attributes);
    return true;
  } catch {
    return false;
  }
}

/** Returns `undefined` if the spec has mistakes. Such a consumer is built from an empty spec, and so owns no keys. */
export function usableSpec({ spec }: Resource<'Consumer'>): ConsumerSpec | undefined {
  return spec && hasReadableAttributes(spec) ? spec : undefined;
}

export function idOf({ name, rawSpec }: Resource<'Consumer'>): string {
  const id = valueAt(rawSpec, ['id']);
  return typeof id === 'string' ? id : name;
}

export function reportDuplicateId(resource: Resource<'Consumer'>): void {
  resource.context.at('id').report(`another Consumer has the id "${idOf(resource)}"`);
}

/**
 * Whatever this function reads from other resources must be listed in `kubernetes/consumer-dependencies.ts`, or a
 * change to it will not recompile the Consumer.
 */
export function compileConsumer(resource: Resource<'Consumer'>, resources: Resources, ownerOf: OwnerOf): Consumer {
  const { context } = resource;
  const usable = usableSpec(resource);
  if (resource.spec && !usable) context.at('attributes').report(`must not be nested more than ${MAX_JSON_DEPTH} deep`);
  const spec = usable ?? consumerSpec.parse({});
  checkApiKeys(spec, context, resources, ownerOf);
  const secrets = readSigningSecrets(spec, context, resources);
  return { ...buildConsumer(idOf(resource), spec, secrets), fault: whyBroken(resource) };
}

export function compileConsumers(resources: Resources): DeclaredConsumers {
  const byId = new Map<string, Consumer>();
  const byKey = new Map<string, Consumer>();
  for (const resource of resources.Consumer.values()) {
    if (byId.has(idOf(resource))) {
      reportDuplicateId(resource);
      continue;
    }
    const consumer = compileConsumer(resource, resources, (alias) => byKey.get(alias)?.id);
    byId.set(consumer.id, consumer);
    for (const key of consumer.apiKeys) if (!byKey.has(keyAlias(key))) byKey.set(keyAlias(key), consumer);
  }
  return { byId, byKey };
}
