import { VALIDATION_VOCABULARY } from '../../../src/authn/jwt/claim-rules.js';
import {
  CALLER_VOCABULARY,
  DENIAL_VOCABULARY,
  DESCRIPTORS_VOCABULARY,
  QUOTA_FIELDS,
  SETTLE_VOCABULARY,
} from '../../../src/config/vocabulary.js';
import { table } from '../generated.js';

/** The variables that expressions are compiled against. A policy chooses the names under `variables` and `quota`. */
export const VARIABLE_NAMES = Object.entries({
  ...CALLER_VOCABULARY,
  variables: ['<name>'],
  'quota.<name>': QUOTA_FIELDS,
  ...VALIDATION_VOCABULARY,
  ...SETTLE_VOCABULARY,
  ...DENIAL_VOCABULARY,
  ...DESCRIPTORS_VOCABULARY,
}).flatMap(([name, fields]) => (typeof fields === 'string' ? [name] : fields.map((field) => `${name}.${field}`)));

/** The server needs only the names, so what each variable holds is written here. */
export const VARIABLES: Record<string, [type: string, holds: string]> = {
  'request.method': ['string', 'The method, in capitals'],
  'request.scheme': ['string', '`http` or `https`'],
  'request.host': ['string', 'The host, in lower case, without a port or a final dot'],
  'request.path': ['string', 'The path, decoded once, without the query'],
  'request.params': [
    'map',
    'What each `{name}` in the path pattern matched. A Plan sees those of all matching policies',
  ],
  'request.query': ['map', 'The query parameters. The values of a repeated parameter are joined with commas'],
  'request.headers': ['map', 'The headers, by lower-case name. The values of a repeated header are joined with commas'],
  'request.body': [
    'string',
    'The [body](policies.md#reading-the-body). Reading it fails if Envoy cut it short or did not send it',
  ],
  'request.json': ['any', 'The body, parsed as JSON. Reading it also fails if the body is not JSON, or repeats a name'],
  'request.time': ['timestamp', 'The time at which the check began'],
  'request.context': ['map', "Envoy's context extensions for the route"],
  'source.address': [
    'string',
    "The client's address, after `--trusted-hops`. In a limit's `key`, it is an IPv6 client's /64",
  ],
  'source.principal': ['string', "The identity in the peer's client certificate, or empty text"],
  'identity.id': ['string', "The subject or the Consumer's id. It is null for an anonymous caller"],
  'identity.authenticator': ['string', "The Authenticator's name, or `anonymous`"],
  'identity.anonymous': ['bool', 'Whether the request came without a credential'],
  'identity.plan': ['string', "The name of the caller's Plan, or null"],
  'identity.claims': [
    'map',
    'The [claims](#claim-rules) of the token or certificate. It is empty for an API key or an anonymous caller',
  ],
  'identity.scopes': ['list', "The scopes of the token or the Consumer. An API key's `scopes` narrow them"],
  'identity.attributes': ['map', "The Consumer's `attributes`. It is empty without a Consumer"],
  'identity.key': [
    'map',
    "The API key's `id`, `name` and narrowed `scopes`. Each is null if the key has none, or there is no key",
  ],
  'variables.<name>': ['any', "One of the policy's `variables`"],
  'quota.<name>.limit': ['int', 'The size of the limit of that name. For a token bucket, it is the capacity'],
  'quota.<name>.used': ['int', 'The units in use, with this request charged'],
  'quota.<name>.remaining': ['int', 'The units that remain, with this request charged'],
  'quota.<name>.reset': ['int', 'The time at which the limit resets, in milliseconds since the epoch'],
  'quota.<name>.window': ['int', "The limit's window, in seconds"],
  claims: ['map', 'The [claims](#claim-rules) of a credential that has been verified'],
  header: ['map', "A JWT's header. A Test that uses `as` skips a validation that reads it"],
  'response.code': ['int', "The response's status"],
  'response.headers': ['map', "The response headers that Envoy's access log is set to send"],
  'response.local': ['bool', 'Whether Envoy made the response itself, in place of the upstream'],
  'response.usage': [
    'map',
    "A model's [token usage](llm-usage.md): `input`, `cachedInput`, `output`, `total` and `model`. It is absent unless Envoy saw the final figures",
  ],
  'response.trailers': ['map', "The trailers that Envoy's access log is set to send"],
  'response.grpcStatus': ['int', 'The gRPC status, from the trailers or headers. It is absent if there was none'],
  'response.metadata': [
    'map',
    "What Envoy's other filters recorded, by namespace, as in `response.metadata['acme'].weight`",
  ],
  cost: ['int', 'The units that were charged when the request was admitted'],
  'denial.status': ['int', "The denial's HTTP status"],
  'denial.code': ['string', 'The [answer code](#answer-codes)'],
  'denial.detail': ['string', 'The message for the client'],
  'denial.retryAfter': ['int', 'The seconds in `Retry-After`, or null if the denial has no such header'],
  descriptors: ['list', 'The descriptors of a rate-limit call, each as a map from key to value'],
};

export const variableTable = () =>
  table(
    ['Variable', 'Type', 'Holds'],
    VARIABLE_NAMES.map((name) => [`\`${name}\``, ...(VARIABLES[name] ?? [])]),
  );
