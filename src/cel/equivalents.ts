// Rules are often pasted from Kubernetes. For what is absent here, these texts say what to write in its place.

const OPTIONALS =
  'optional values are not supported: for a.?b.orValue(c) write has(a.b) ? a.b : c, ' +
  "and for m[?'k'].orValue(c) write 'k' in m ? m['k'] : c";
const FORMATS =
  "Kubernetes' named formats are not supported: write a pattern, such as " +
  "name.matches('^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$') for dns1123Label, or isURL(text) for uri";
const BODY = 'the body is request.json';

const VARIABLES = new Map([
  ['object', BODY],
  ['self', BODY],
  ['oldObject', `no earlier state is known, and ${BODY}`],
  ['oldSelf', `no earlier state is known, and ${BODY}`],
  ['params', "write the values in the policy's variables, or read identity.attributes"],
  ['namespaceObject', 'read request.params, request.context or identity.attributes'],
  ['authorizer', "test the caller's rights with 'write' in identity.scopes, or with identity.claims"],
  ['optional', OPTIONALS],
  ['optional_type', OPTIONALS],
  ['format', FORMATS],
  ['request.userInfo', 'the caller is identity.id, with identity.claims and identity.scopes'],
  ['request.operation', 'read request.method'],
]);

const FUNCTIONS = new Map([
  ...['orValue', 'or', 'value', 'optMap', 'optFlatMap', 'unwrapOpt'].map((name) => [name, OPTIONALS] as const),
  ['hasValue', 'optional values are not supported: for a.?b.hasValue() write has(a.b)'],
  ['first', 'for l.first().orValue(c) write size(l) > 0 ? l[0] : c'],
  ['last', 'for l.last().orValue(c) write size(l) > 0 ? l[size(l) - 1] : c'],
  ['validate', FORMATS],
]);

/** How each macro is written. One that is written otherwise reaches the analysis as a call of an unknown function. */
export const MACRO_FORMS: ReadonlyMap<string, string> = new Map([
  ['has', "has(a.b); for a key such as x-tenant, write 'x-tenant' in a"],
  ...['all', 'exists', 'exists_one', 'existsOne'].map(
    (name) => [name, `list.${name}(item, test) or map.${name}(key, value, test)`] as const,
  ),
  ['map', 'list.map(item, result)'],
  ['filter', 'list.filter(item, test)'],
  ['sortBy', 'list.sortBy(item, key)'],
  ['transformList', 'list.transformList(index, item, result)'],
  ['transformMap', 'map.transformMap(key, value, result)'],
  ['transformMapEntry', 'map.transformMapEntry(key, value, {newKey: newValue})'],
  ['cel.bind', 'cel.bind(name, value, result)'],
]);

/** Takes the name of a variable, or a `variable.field`. */
export function equivalentOfVariable(name: string): string | undefined {
  return VARIABLES.get(name);
}

export function equivalentOfFunction(name: string): string | undefined {
  return FUNCTIONS.get(name);
}

const TEXT_OR_COMMENT = /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\/\/.*/g;

/** Takes an expression that the parser refused. */
export function equivalentOfSyntax(source: string): string | undefined {
  const code = source.replace(TEXT_OR_COMMENT, "''");
  if (/[{,]\s*\?|(?<![\w)\]])\[\s*\?/.test(code))
    return 'optional items are not supported: for [?a.?b] write has(a.b) ? [a.b] : [], and the like for a map';
  if (/[.[]\s*\?/.test(code)) return OPTIONALS;
  return /\.\s*`/.test(code) ? "quoted field names are not supported: for a.`b-c` write a['b-c']" : undefined;
}
