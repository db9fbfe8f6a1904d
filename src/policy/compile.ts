import type { Json } from '../common/json.js';
import { type Expression, type Vocabulary } from '../cel/expression.js';
import { CALLER_VOCABULARY, DENIAL_VOCABULARY, REQUEST_VOCABULARY } from '../config/vocabulary.js';
import { whyBroken, type Resource } from '../config/resources.js';
import { admissionPolicySpec, denialFormat, type AdmissionPolicySpec } from '../config/schema/admission-policy.js';
import { headerName } from '../config/schema/fields.js';
import { hostPatterns, methodNames, pathPatterns } from '../config/schema/match.js';
import { isRecord, valueAt } from '../config/schema/walk.js';
import type { FieldContext } from '../config/field-context.js';
import { compileLimits } from '../quota/limit.js';
import { compileMatchRule, type MatchRule } from './match-rule.js';
import type { DenialShape, HeaderExpressions, Policy, Respond } from './policy.js';
import { compileSecretValue, type SecretValue } from './secret-header.js';

/** Policies may not change these headers: that would reroute the request after its check, or break its framing. */
const RESERVED_HEADERS = ['host', 'content-length', 'transfer-encoding', 'connection', 'upgrade', 'te', 'keep-alive'];
const SET_TWICE = 'is set twice; header names have no letter case';
const BODILESS_STATUSES = [204, 205, 304];

function checkedHeaderName(name: string, context: FieldContext): string {
  if (RESERVED_HEADERS.includes(name.toLowerCase())) context.report(`a policy cannot change the ${name} header`);
  return name.toLowerCase();
}

function compileHeaders(
  sources: Record<string, string>,
  vocabulary: Vocabulary,
  context: FieldContext,
): HeaderExpressions {
  const headers = new Map<string, Expression<Json>>();
  for (const [given, source] of Object.entries(sources)) {
    const name = checkedHeaderName(given, context.at(given));
    if (headers.has(name)) context.at(given).report(SET_TWICE);
    headers.set(name, context.at(given).expression(source, vocabulary, 'json'));
  }
  return headers;
}

function compileSecretHeaders(
  { set = {}, setFromSecret = {} }: Partial<NonNullable<AdmissionPolicySpec['upstreamHeaders']>>,
  context: FieldContext,
): Map<string, SecretValue> {
  const headers = new Map<string, SecretValue>();
  for (const [given, spec] of Object.entries(setFromSecret)) {
    const name = checkedHeaderName(given, context.at(given));
    if (headers.has(name)) context.at(given).report(SET_TWICE);
    if (Object.keys(set).some((other) => other.toLowerCase() === name))
      context.at(given).report('is also under set; keep one of the two');
    headers.set(name, compileSecretValue(spec, context.at(given)));
  }
  return headers;
}

function compileRespond(
  spec: NonNullable<AdmissionPolicySpec['respond']>,
  vocabulary: Vocabulary,
  context: FieldContext,
): Respond {
  if (BODILESS_STATUSES.includes(spec.status) && (spec.json ?? spec.text) !== undefined)
    context.at('status').report(`a ${spec.status} has no body; leave out json and text`);
  return {
    status: spec.status,
    json: context.at('json').optionalExpression(spec.json, vocabulary, 'json'),
    text: context.at('text').optionalExpression(spec.text, vocabulary, 'text'),
    headers: compileHeaders(spec.headers, vocabulary, context.at('headers')),
  };
}

function compileDenial(spec: NonNullable<AdmissionPolicySpec['denial']>, context: FieldContext): DenialShape {
  return {
    format: spec.format ?? 'Problem',
    json: context.at('json').optionalExpression(spec.json, DENIAL_VOCABULARY, 'json'),
    headers: compileHeaders(spec.headers, DENIAL_VOCABULARY, context.at('headers')),
  };
}

function reportConflicts(spec: AdmissionPolicySpec, context: FieldContext): void {
  context.at('matchConditions').requireUnique(
    spec.matchConditions.map(({ name }) => name),
    'name',
  );
  context.at('variables').requireUnique(
    spec.variables.map(({ name }) => name),
    'name',
  );
  context.at('auditAnnotations').requireUnique(
    spec.auditAnnotations.map(({ key }) => key),
    'key',
  );
  if (spec.validationActions.includes('Deny') && spec.validationActions.includes('Warn')) {
    context.at('validationActions').report('takes Deny or Warn, not both');
  }
}

function compileSpec(name: string, rank: number, spec: AdmissionPolicySpec, context: FieldContext): Policy {
  reportConflicts(spec, context);
  const variableNames = spec.variables.map((variable) => variable.name);
  const vocabulary: Vocabulary = { ...CALLER_VOCABULARY, variables: variableNames };
  const withQuota: Vocabulary = { ...vocabulary, quota: 'any' };
  const quotaContext = context.at('quota');
  const headersContext = context.at('upstreamHeaders');
  return {
    name,
    rank,
    match: spec.match?.map((entry, i) => compileMatchRule(entry, context.at('match', i))),
    exclude: spec.exclude.map((entry, i) => compileMatchRule(entry, context.at('exclude', i))),
    conditions: spec.matchConditions.map((condition, i) => ({
      name: condition.name,
      test: context
        .at('matchConditions', i, 'expression')
        .expression(condition.expression, REQUEST_VOCABULARY, 'boolean'),
    })),
    authenticators: spec.authenticators,
    multipleCredentials: spec.multipleCredentials,
    requiredScopes: [...new Set(spec.requiredScopes)],
    variables: new Map(
      spec.variables.map((variable, i) => {
        const earlier = { ...vocabulary, variables: variableNames.slice(0, i) };
        return [
          variable.name,
          context.at('variables', i, 'expression').expression(variable.expression, earlier, 'opaque'),
        ];
      }),
    ),
    validations: spec.validations.map(({ expression, message, messageExpression, status }, i) => ({
      test: context.at('validations', i, 'expression').expression(expression, vocabulary, 'boolean'),
      message,
      messageExpression: context
        .at('validations', i, 'messageExpression')
        .optionalExpression(messageExpression, vocabulary, 'text'),
      status,
    })),
    actions: [...new Set(spec.validationActions)],
    ignoresFailures: spec.failurePolicy === 'Ignore',
    annotations: spec.auditAnnotations.map(({ key, valueExpression }, i) => ({
      key: `${name}/${key}`,
      value: context.at('auditAnnotations', i, 'valueExpression').expression(valueExpression, vocabulary, 'json'),
    })),
    cost: quotaContext.at('cost').optionalExpression(spec.quota?.cost, vocabulary, 'quantity'),
    limits: compileLimits(spec.quota?.limits ?? [], { kind: 'policy', name }, vocabulary, quotaContext.at('limits')),
    headerStyles: spec.quota?.headers,
    setHeaders: compileHeaders(spec.upstreamHeaders?.set ?? {}, withQuota, headersContext.at('set')),
    secretHeaders: compileSecretHeaders(spec.upstreamHeaders ?? {}, headersContext.at('setFromSecret')),
    removeHeaders: (spec.upstreamHeaders?.remove ?? []).map((header, i) =>
      checkedHeaderName(header, headersContext.at('remove', i)),
    ),
    respond: spec.respond && compileRespond(spec.respond, withQuota, context.at('respond')),
    denial: spec.denial && compileDenial(spec.denial, context.at('denial')),
    fault: undefined,
  };
}

/** Compiles what can be read of a broken policy's `match`. A part that cannot be read matches everything. */
function salvageMatch(rawMatch: unknown): MatchRule[] | undefined {
  if (!Array.isArray(rawMatch) || rawMatch.length === 0) return undefined;
  return rawMatch.map((entry: unknown) => {
    const hosts = hostPatterns.safeParse(valueAt(entry, ['hosts'])).data;
    const paths = pathPatterns.safeParse(valueAt(entry, ['paths'])).data;
    const methods = methodNames.safeParse(valueAt(entry, ['methods'])).data;
    return compileMatchRule({ hosts, paths, methods }, undefined);
  });
}

/** Keeps a broken policy's `denial` if that part is sound, so that its clients can still read why they are refused. */
function salvageDenial(
  { rawSpec, context }: Resource<'AdmissionPolicy'>,
  compiled: Policy | undefined,
): DenialShape | undefined {
  if (compiled && !context.problems.some(({ field }) => field?.startsWith('spec.denial'))) return compiled.denial;
  const format = denialFormat.safeParse(valueAt(rawSpec, ['denial', 'format'])).data;
  return format && { format, json: undefined, headers: new Map() };
}

/** A broken policy refuses what it matches. It still names its headers, so that no client can forge them elsewhere. */
function brokenPolicy(resource: Resource<'AdmissionPolicy'>, rank: number, compiled: Policy | undefined): Policy {
  const { name, rawSpec, context } = resource;
  const rawHeaders = valueAt(rawSpec, ['upstreamHeaders', 'set']);
  const headers = Object.keys(isRecord(rawHeaders) ? rawHeaders : {})
    .map((header) => header.toLowerCase())
    .filter((header) => headerName.safeParse(header).success && !RESERVED_HEADERS.includes(header));
  const excludeIsValid = !context.problems.some(({ field }) => field?.startsWith('spec.exclude'));
  return {
    ...compileSpec(name, rank, admissionPolicySpec.parse({}), context),
    match: salvageMatch(valueAt(rawSpec, ['match'])),
    exclude: (excludeIsValid ? compiled?.exclude : undefined) ?? [],
    setHeaders: new Map(headers.map((header) => [header, context.expression('null', {}, 'json')])),
    denial: salvageDenial(resource, compiled),
    fault: whyBroken(resource),
  };
}

export function compilePolicy(resource: Resource<'AdmissionPolicy'>, rank: number): Policy {
  const { name, spec, context } = resource;
  const policy = spec && compileSpec(name, rank, spec, context);
  return policy && whyBroken(resource) === undefined ? policy : brokenPolicy(resource, rank, policy);
}
