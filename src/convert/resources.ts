import { API_VERSION } from '../config/schema/fields.js';
import { resourceNameFor } from './names.js';
import type { ConvertedDomain } from './peer.js';
import { commented } from './print.js';

export interface OutputOptions {
  /** Put every domain in Audit. */
  readonly audit?: boolean | undefined;
  /** False leaves the Tests out, since a cluster takes none. */
  readonly tests?: boolean | undefined;
}

/** A domain in Audit refuses no call, so it gets no Test of the peer's refusals. */
export function resourcesFor(converted: ConvertedDomain, { audit, tests = true }: OutputOptions): object[] {
  const { domain, comments, steps } = converted;
  const name = resourceNameFor(domain);
  const resource = (kind: string, spec: object): object => ({
    apiVersion: API_VERSION,
    kind,
    metadata: { name },
    spec,
  });
  const head = { domain: name === domain ? undefined : domain, action: undefined };
  const spec = { ...head, ...converted.spec, ...(audit && { action: 'Audit' }) };
  const auditNote = audit ? ['In Audit, calls are counted and logged, and none is refused.'] : [];
  const limits = commented(resource('RateLimitDomain', spec), ...comments, ...auditNote);
  if (!tests || audit || steps.length === 0) return [limits];
  return [limits, commented(resource('Test', { steps }), 'Each step expects what the original configuration answers.')];
}
