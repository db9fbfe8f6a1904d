import { inLowerCase, inUpperCase, type StaticType, type StaticTypes, type TextCheck } from '../cel/static-type.js';

const TEXT: StaticType = { kind: 'string' };
const TEXT_OR_NULL: StaticType = { kind: 'string', isNullable: true };
const NUMBER: StaticType = { kind: 'number' };
const BOOLEAN: StaticType = { kind: 'bool' };
const MAP: StaticType = { kind: 'map' };
const TEXT_MAP: StaticType = { kind: 'map', item: TEXT };

function text(whyNever: TextCheck): StaticType {
  return { kind: 'string', whyNever };
}

function withFields(fields: Record<string, StaticType>): StaticType {
  return { kind: 'map', fields: new Map(Object.entries(fields)) };
}

const METHOD = text((given, part) =>
  /[\s,]/.test(given) ? "is one word; for several, write in ['GET', 'HEAD']" : inUpperCase(given, part),
);
const SCHEME = text((given, part) => (/[:/]/.test(given) ? 'is http or https' : inLowerCase(given, part)));
const HOST = text((given, part) => {
  if (given.includes('*')) return "holds no wildcard; write endsWith('.example.com')";
  if (given.includes('/')) return 'has no scheme or path';
  // An IPv6 address holds colons too, but its only letters are those of hexadecimal digits.
  if (/[g-z\]].*:\d*$/.test(given) || (part === 'whole' && /^[^[].*:\d+$/.test(given))) return 'has no port';
  return part === 'whole' && given.endsWith('.') ? 'has no final dot' : inLowerCase(given, part);
});
const PATH = text((given, part) =>
  part !== 'any' && /^[^/*]/.test(given) ? `starts with a slash; write '/${given}'` : undefined,
);
// Only IPv4 is looked at, since a limit's key sees an IPv6 client as its /64.
const ADDRESS = text((given) =>
  /^\d+(\.\d+){3}\/\d+$/.test(given) ? `is one address; write cidr('${given}').containsIP(source.address)` : undefined,
);

/** What the warnings know of the variables in vocabulary.ts. A field that is not listed can hold anything. */
export const VARIABLE_TYPES: StaticTypes = new Map(
  Object.entries({
    request: withFields({
      method: METHOD,
      scheme: SCHEME,
      host: HOST,
      path: PATH,
      params: TEXT_MAP,
      query: TEXT_MAP,
      headers: TEXT_MAP,
      body: TEXT,
      time: { kind: 'timestamp' },
      context: TEXT_MAP,
    }),
    source: withFields({ address: ADDRESS, principal: TEXT }),
    identity: withFields({
      id: TEXT_OR_NULL,
      authenticator: TEXT,
      anonymous: BOOLEAN,
      plan: TEXT_OR_NULL,
      claims: MAP,
      scopes: { kind: 'list', item: TEXT },
      attributes: MAP,
      key: withFields({ id: TEXT_OR_NULL, name: TEXT_OR_NULL }),
    }),
    quota: { kind: 'map', item: { kind: 'map', item: NUMBER } },
    claims: MAP,
    response: withFields({
      code: NUMBER,
      headers: TEXT_MAP,
      local: BOOLEAN,
      usage: withFields({ input: NUMBER, cachedInput: NUMBER, output: NUMBER, total: NUMBER, model: TEXT }),
      trailers: TEXT_MAP,
      grpcStatus: NUMBER,
      metadata: MAP,
    }),
    cost: NUMBER,
    descriptors: { kind: 'list', item: TEXT_MAP },
    denial: withFields({ status: NUMBER, code: TEXT, detail: TEXT }),
  } satisfies Record<string, StaticType>),
);
