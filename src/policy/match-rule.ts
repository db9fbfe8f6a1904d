import type { MatchEntrySpec } from '../config/schema/match.js';
import type { FieldContext } from '../config/field-context.js';
import { compileHostPattern, matchesHost, type HostPattern } from './host-pattern.js';
import {
  compilePathPattern,
  matchPath,
  NO_PARAMS,
  type Params,
  type PathPattern,
  type PathReading,
} from './path-pattern.js';

export type { Params };

/** One entry of `match` or `exclude`. A part that is `undefined` matches everything. */
export interface MatchRule {
  readonly hosts: readonly HostPattern[] | undefined;
  readonly paths: readonly PathPattern[] | undefined;
  readonly methods: readonly string[] | undefined;
  /** Whether the entry declares that its upstream takes `%2F` as data. That holds for this entry alone. */
  readonly slashIsData: boolean;
}

/** A request as one kind of server would read it. */
export interface Target extends PathReading {
  readonly method: string;
  readonly host: string;
  /** If this server splits the path at `%2F`, the reading of one that is otherwise the same but does not. */
  readonly slashAsData?: PathReading | undefined;
}

export function compileMatchRule(
  { hosts, paths, methods, encodedSlashes }: MatchEntrySpec,
  context: FieldContext | undefined,
): MatchRule {
  const slashIsData = encodedSlashes === 'Data';
  return {
    hosts: hosts?.includes('*') ? undefined : hosts?.map(compileHostPattern),
    paths: paths?.map((pattern, i) => compilePathPattern(pattern, slashIsData, context?.at('paths', i))),
    methods: methods?.includes('GET') ? [...methods, 'HEAD'] : methods,
    slashIsData,
  };
}

/** Gives the path's parameters if the rule matches, and otherwise the first part of the rule that does not. */
export function matchRule(rule: MatchRule, target: Target): Params | 'host' | 'method' | 'path' {
  const { hosts, paths, methods, slashIsData } = rule;
  const { host, method } = target;
  if (hosts && !hosts.some((pattern) => matchesHost(pattern, host))) return 'host';
  const reading = slashIsData ? (target.slashAsData ?? target) : target;
  let params = paths ? undefined : NO_PARAMS;
  for (const pattern of paths ?? []) params ??= matchPath(pattern, reading);
  if (params === undefined) return 'path';
  return methods && !methods.includes(method) ? 'method' : params;
}
