import { joined, yamlOf } from './helpers.js';

/** What is wrong, the file, and the line and the start of the one message that it must give. */
export type Fixture = [name: string, text: string, line: number, message: string];

const policy = (...spec: string[]) => yamlOf('AdmissionPolicy', 'api', ...spec);
const plan = (...spec: string[]) => yamlOf('Plan', 'free', ...spec);
const consumer = (...spec: string[]) => yamlOf('Consumer', 'acme', ...spec);
const authenticator = (...spec: string[]) => yamlOf('Authenticator', 'sso', ...spec);
const rule = (expression: string) => policy('validations:', `  - expression: ${expression}`);
const jwt = (...lines: string[]) => authenticator('jwt:', ...lines.map((line) => `  ${line}`));

/** A plan with one limit. The first of `fields` is on line 7. */
function limit(...fields: string[]): string {
  const usual = ['limit: 5', 'window: 1m'].filter(
    (line) => !fields.some((field) => field.startsWith(line.slice(0, 4))),
  );
  return plan('limits:', '  - name: calls', ...[...fields, ...usual].map((line) => `    ${line}`));
}

const LIMIT = 'Plan/free: spec.limits[0]';
const POLICY = 'AdmissionPolicy/api: spec';
const RULE = `${POLICY}.validations[0].expression`;
const JWT = 'Authenticator/sso: spec.jwt';
const WHOLE = 'must be a whole number from 0 to 1000000000000, without separators or quotes';
const DURATION = 'must be a whole number with a unit, such as 500ms, 30s, 5m, 1h30m or 30d';
const DATE = 'Consumer/acme: spec.since: must be a date and time with a zone, such as 2026-01-15T09:30:00Z';
const STATIC = 'keys: {static: [{env: KEY}]}';

// prettier-ignore
export const RESOURCE_MISTAKES: Fixture[] = [
  ['a window without a unit', limit('window: 60'), 7, `${LIMIT}.window: ${DURATION}; or day, week or month`],
  ['a window in words', limit('window: 1 minute'), 7, `${LIMIT}.window: ${DURATION}`],
  ['a capital M', limit('window: 1M'), 7, `${LIMIT}.window: ${DURATION}`],
  ['a window under a second', limit('window: 500ms'), 7, `${LIMIT}.window: must be at least 1s`],
  ['10,000 in block style', limit('limit: 10,000'), 7, `${LIMIT}.limit: ${WHOLE}`],
  ['10,000 in flow style', plan('limits: [{name: calls, limit: 10,000, window: 1m}]'), 5, `${LIMIT}.limit: inside { } a comma ends a value; write the number without separators`],
  ['1,000,000 in flow style', plan('limits: [{name: calls, window: 1m, limit: 1,000,000}]'), 5, `${LIMIT}.limit: inside { } a comma ends a value`],
  ['10.000', limit('limit: 10.000'), 7, `${LIMIT}.limit: the point could be decimal or separate thousands`],
  ['10_000', limit('limit: 10_000'), 7, `${LIMIT}.limit: ${WHOLE}`],
  ['a quoted limit', limit('limit: "5"'), 7, `${LIMIT}.limit: ${WHOLE}`],
  ['a quoted status', policy('respond: {status: "200"}'), 5, `${POLICY}.respond.status: must be a number, but is text; take away the quotes`],
  ['a negative limit', limit('limit: -1'), 7, `${LIMIT}.limit: ${WHOLE}`],
  ['tokenbucket', limit('algorithm: tokenbucket'), 7, `${LIMIT}.algorithm: must be one of SlidingWindow, TokenBucket, FixedWindow, Concurrency (did you mean "TokenBucket"?)`],
  ['a misspelt required field', limit('windw: 1m'), 7, `${LIMIT}.windw: unknown field (did you mean "window"?)`],
  ['a burst on a sliding window', limit('burst: 9'), 7, `${LIMIT}.burst: needs algorithm: TokenBucket`],
  ['a calendar month that slides', limit('window: month'), 7, `${LIMIT}.window: a calendar month needs algorithm: FixedWindow`],
  ['an unknown zone', limit('timeZone: Paris', 'window: day', 'algorithm: FixedWindow'), 7, `${LIMIT}.timeZone: must be an IANA time zone`],
  ['half a unit', limit('cost: 1.5'), 7, `${LIMIT}.cost: the result must be a whole number`],
  ['settling a cost of 0', limit('cost: 0', 'settle: cost'), 7, `${LIMIT}.cost: a cost of 0 is never settled`],
  ['a limit named twice', plan('limits:', '- {name: a, limit: 1, window: 1m}', '- {name: a, limit: 1, window: 1h}'), 7, 'Plan/free: spec.limits[1].name: "a" is used twice'],
  ['a plan that follows itself', plan('expires: {after: 1d, then: free}'), 5, 'Plan/free: spec.expires.then: the plans expire in a circle'],
  ['a date without a zone', consumer('since: 2026-01-15T09:30:00'), 5, DATE],
  ['the same with a space', consumer('since: 2026-01-15 09:30:00'), 5, DATE],
  ['a date without a time', consumer('since: 2026-01-15'), 5, DATE],
  ['a day that does not exist', consumer('since: 2026-02-30T00:00:00Z'), 5, DATE],
  ['an id that looks like a number', consumer('id: 0042'), 5, 'Consumer/acme: spec.id: must be text; quote an id that looks like a number'],
  ['an attribute that would lose digits', consumer('attributes: {tenant: 9007199254740993}'), 5, 'Consumer/acme: spec.attributes.tenant: a number this long loses digits'],
  ['yes for true', consumer('suspended: yes'), 5, 'Consumer/acme: spec.suspended: must be true or false, but is text'],
  ['a missing plan', joined(consumer('plan: fre'), plan()), 5, 'Consumer/acme: spec.plan: no Plan is named "fre" (did you mean "free"?)'],
  ['a missing authenticator', policy('authenticators: [anonymus]'), 5, `${POLICY}.authenticators[0]: no Authenticator is named "anonymus" (did you mean "anonymous"?)`],
  ['one value for a list', policy('authenticators: anonymous'), 5, `${POLICY}.authenticators: must be a list, but is text`],
  ['an empty match', policy('match: []'), 5, `${POLICY}.match: must not be empty`],
  ['a match whose entries are commented out', policy('match:', '# - paths: [/a]'), 5, `${POLICY}.match: must be a list, but is empty`],
  ['a path without a slash', policy('match: [{paths: [v1]}]'), 5, `${POLICY}.match[0].paths[0]: must start with "/"`],
  ['a URL for a host', policy('match: [{hosts: ["https://a.test"]}]'), 5, `${POLICY}.match[0].hosts[0]: must be a host name without scheme or port`],
  ['a method in lower case', policy('match: [{methods: [get]}]'), 5, `${POLICY}.match[0].methods[0]: must be an HTTP method in capitals`],
  ['a misspelt field', policy('quota:', '  limts: []'), 6, `${POLICY}.quota.limts: unknown field (did you mean "limits"?)`],
  ['no space after a colon', policy('quota: {cost:5}'), 5, `${POLICY}.quota.cost:5: unknown field: put a space after the colon`],
  ['a comma in unquoted text', policy('validations: [{expression: true, message: sorry, go away}]'), 5, `${POLICY}.validations[0].go away: unknown field: inside { } a comma ends a value`],
  ['an unquoted CEL map', policy('respond:', "  json: {'used': quota.calls.used}"), 6, `${POLICY}.respond.json: must be a CEL expression; quote one that starts with { or [`],
  ['CEL that does not compile', rule('request.method =='), 6, `${RULE}: not valid CEL`],
  ['an unknown variable', rule("reqest.method == 'GET'"), 6, `${RULE}: unknown variable "reqest" (did you mean "request"?)`],
  ['an unknown field in CEL', rule("identity.scope == []"), 6, `${RULE}: identity has no field "scope" (did you mean "scopes"?)`],
  ['an unknown function', rule("request.path.startWith('/a')"), 6, `${RULE}: unknown function "startWith" (did you mean "startsWith"?)`],
  ['a rule that gives no boolean', rule('5'), 6, `${RULE}: the result must be true or false`],
  ['identity in a condition', policy('matchConditions: [{name: a, expression: identity.anonymous}]'), 5, `${POLICY}.matchConditions[0].expression: unknown variable "identity"`],
  ['a reserved header', policy('upstreamHeaders: {set: {host: request.host}}'), 5, `${POLICY}.upstreamHeaders.set.host: a policy cannot change the host header`],
  ['alg none', jwt('algorithms: [none]', STATIC), 6, `${JWT}.algorithms[0]: must be one of HS256`],
  ['no algorithms', jwt(STATIC), 5, `${JWT}.algorithms: is required`],
  ['two sources of keys', jwt('keys: {jwksUrl: "https://a.test", consumerClaim: sub}', 'algorithms: [RS256]'), 6, `${JWT}.keys: needs exactly one of discovery, jwksUrl, static, consumerClaim`],
  ['a plan that the caller chooses', jwt('plan: claims.tier', 'algorithms: [HS256]', 'keys: {consumerClaim: sub}'), 6, `${JWT}.plan: cannot stand beside consumerClaim`],
  ['a duplicate name', joined(plan(), plan()), 8, 'Plan/free: metadata.name: duplicate name: a.yaml:3:12 has it too'],
  ['a name in capitals', yamlOf('Plan', 'Free'), 3, 'Plan/Free: metadata.name: must be lower-case letters'],
  ['the built-in name', yamlOf('Authenticator', 'anonymous', 'apiKey: {}'), 3, 'Authenticator/anonymous: metadata.name: is built in'],
  ['a misspelt kind', yamlOf('Plans', 'free'), 2, 'Plans/free: kind: must be one of Authenticator, AdmissionPolicy, Plan, Consumer, RateLimitDomain, Test (did you mean "Plan"?)'],
  ['no kind', 'name: app\n', 1, 'kind: is required: one of Authenticator'],
  ['another version', plan().replace('v1', 'v2'), 1, 'Plan/free: apiVersion: must be tollgate.dev/v1'],
  ['text for a resource', 'hello\n', 1, 'a resource is a mapping'],
];

const QUOTES = 'put double quotes around a value';

/** Here the message may stand anywhere after the position, since the YAML library words its start. */
// prettier-ignore
export const SYNTAX_MISTAKES: Fixture[] = [
  ['a tab', plan('limits: []').replace('  limits', '\tlimits'), 5, 'indent with spaces'],
  ['a negation that YAML takes for a tag', rule('!identity.anonymous || true'), 6, QUOTES],
  ['a negation that YAML would drop', rule('! identity.anonymous'), 6, 'YAML drops the "!"'],
  ['a rule that starts with a string', rule("'write' in identity.scopes"), 6, QUOTES],
  ['an unquoted conditional', limit('cost: identity.anonymous ? 5 : 1'), 7, QUOTES],
  ['an unquoted wildcard host', policy('match: [{hosts: [*.example.com]}]'), 5, 'text that starts with * needs quotes'],
  ['a single backslash', rule(String.raw`"request.path.matches('\d')"`), 6, 'write a backslash twice'],
  ['two resources without ---', plan() + consumer(), 5, 'the field "apiVersion" is given twice; between two resources, put a line of ---'],
  ['a field given twice', limit('limit: 1', 'limit: 2'), 8, 'the field "limit" is given twice'],
  ['an anchor in another document', joined(plan('limits: &usual []'), yamlOf('Plan', 'pro', 'limits: *usual')), 11, 'an anchor does not reach past ---'],
  ['an anchor that refers to itself', consumer('attributes: &a {self: *a}'), 5, 'the anchor &a refers to itself'],
  ['a merge of itself', consumer('attributes: &a {<<: *a}'), 5, 'the anchor &a refers to itself'],
  ['a comment in JSON', '{\n  // plans\n  "kind": "Plan"\n}', 2, 'a comment starts with #'],
  ['a code fence', `\`\`\`yaml\n${plan()}\`\`\`\n`, 1, 'this line is a Markdown code fence'],
  ['a no-break space after a colon', limit('limit:\u00a05'), 7, 'U+00A0 is a no-break or invisible space'],
  ['no-break spaces for indentation', plan('limits: []').replace('  limits', '\u00a0\u00a0limits'), 5, 'U+00A0'],
  ['an invisible space after a path', policy('exclude: [{paths: [/admin\u200b]}]'), 5, 'U+200B'],
  ['a no-break space in CEL', rule('true\u00a0|| false'), 6, 'not valid CEL: U+00A0'],
  ['typographic quotes', consumer('scopes: [“read”]'), 5, '“ is a typographic quote; type a straight one'],
  ['typographic quotes in CEL', rule('request.method == ‘GET’'), 6, 'not valid CEL: ‘ is a typographic quote'],
  ['a template that was not filled in', limit('limit: {{ .Values.limit }}'), 7, 'is this a template'],
];
