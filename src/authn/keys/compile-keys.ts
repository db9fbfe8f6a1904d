import { tidyPem } from '../../common/pem.js';
import type { JwtSpec, KeysSpec } from '../../config/schema/authenticator.js';
import type { SecretSource } from '../../config/schema/fields.js';
import type { FieldContext } from '../../config/field-context.js';
import { shortSecretProblem } from '../../consumers/credential-rules.js';
import { urlProblem } from './key-server.js';
import type { KeySets } from './key-sets.js';
import { consumerKeys, staticKeys, type KeySource } from './key-source.js';
import { parseStaticKeys } from './parse-keys.js';
import type { VerificationKey } from './verification-key.js';

const DEFAULT_REFRESH_MS = 5 * 60_000;
const DEFAULT_MAX_STALE_MS = 24 * 3_600_000;

function readStaticKey(
  entry: NonNullable<KeysSpec['static']>[number],
  spec: JwtSpec,
  context: FieldContext,
): VerificationKey[] {
  const material = context.secret(entry, entry.encoding);
  if (material === undefined) return [];
  const parsed = parseStaticKeys(material, entry.kid);
  if (typeof parsed === 'string') {
    context.report(parsed);
    return [];
  }
  const keys = parsed.filter((key) => key.algorithms.some((algorithm) => spec.algorithms.includes(algorithm)));
  if (keys.length === 0) {
    const fits = parsed[0]?.algorithms.join(', ') || 'no algorithm (an RSA key needs 2048 bits)';
    const reading =
      parsed[0]?.secretBytes === undefined ? '' : '; what is not PEM, DER or JWK is read as an HMAC secret';
    context.report(`the key fits ${fits}, but algorithms lists ${spec.algorithms.join(', ')}${reading}`);
  }
  for (const { secretBytes, algorithms } of keys) {
    const used = algorithms.filter((algorithm) => spec.algorithms.includes(algorithm));
    const problem = secretBytes === undefined || entry.allowShort ? undefined : shortSecretProblem(secretBytes, used);
    if (problem) context.report(problem);
  }
  return keys;
}

/** Reads the certificates to trust for a server. `context` must point at the `ca` field. */
export function readCa(source: SecretSource | undefined, context: FieldContext): string | undefined {
  const text = source && context.secret(source)?.toString();
  const ca = text && tidyPem(text);
  if (ca?.includes('-----BEGIN CERTIFICATE-----') === false) context.report('holds no PEM certificate');
  return ca;
}

function remoteKeys(authenticator: string, spec: JwtSpec, context: FieldContext, keySets: KeySets): KeySource {
  const { keys, algorithms } = spec;
  const kind = keys.discovery === undefined ? 'jwksUrl' : 'discovery';
  const url = keys[kind] ?? '';
  const allowHttp = keys.allowHttp ?? false;
  const problem = urlProblem(url, allowHttp);
  if (problem) context.at('keys', kind).report(problem);
  if (algorithms.some((algorithm) => algorithm.startsWith('HS'))) {
    context.at('algorithms').report(`HMAC needs a secret, which ${kind} cannot give; use keys.static`);
  }
  const ca = readCa(keys.ca, context.at('keys', 'ca'));
  return keySets.obtain({
    authenticator,
    kind,
    url,
    algorithms,
    listsIssuers: spec.issuers !== undefined,
    allowHttp,
    ca,
    refreshMs: keys.refreshInterval ?? DEFAULT_REFRESH_MS,
    maxStaleMs: keys.maxStale ?? DEFAULT_MAX_STALE_MS,
  });
}

/** `context` must point at the `jwt` field. */
export function compileKeys(authenticator: string, spec: JwtSpec, context: FieldContext, keySets: KeySets): KeySource {
  const { keys } = spec;
  if (keys.discovery !== undefined || keys.jwksUrl !== undefined)
    return remoteKeys(authenticator, spec, context, keySets);
  for (const field of ['allowHttp', 'ca', 'refreshInterval', 'maxStale'] as const) {
    if (keys[field] !== undefined) context.at('keys', field).report('goes only with discovery or jwksUrl');
  }
  if (keys.consumerClaim === undefined) {
    return staticKeys(
      (keys.static ?? []).flatMap((entry, i) => readStaticKey(entry, spec, context.at('keys', 'static', i))),
    );
  }
  if (!spec.algorithms.every((algorithm) => algorithm.startsWith('HS'))) {
    context
      .at('algorithms')
      .report('signing secrets are for HMAC: with consumerClaim, list only HS256, HS384 or HS512');
  }
  return consumerKeys(authenticator, keys.consumerClaim);
}
