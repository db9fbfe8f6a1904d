import { expect } from 'vitest';
import { NORMAL } from './redis-support.js';
import { startTrafficStack, type Entry } from './traffic.js';
import {
  extAuthzFilter,
  resource,
  tollgateCluster,
  type Envoy,
  type Stack,
  type StackOptions,
} from '../support/index.js';

const LIMIT = 1_000_000;
/** A route whose counter is chosen by `?run=`. */
export const COUNTED = resource('AdmissionPolicy', 'counted', {
  match: [{ paths: ['/counted'] }],
  authenticators: ['anonymous'],
  quota: { limits: [{ name: 'day', limit: LIMIT, window: '1d', key: 'request.query.run' }] },
});

export async function charged(envoy: Envoy, run: string): Promise<number> {
  const { headers } = await envoy.request(`/counted?run=${run}`);
  return LIMIT - Number(headers['x-ratelimit-remaining']) - 1;
}

/** For faults that are not about time: with these limits, a busy machine does not look like one more. */
export function startPatientStack(options: StackOptions = {}) {
  function edit(config) {
    const service = extAuthzFilter(config).grpc_service;
    service.timeout = service.retry_policy.retry_back_off.max_interval = '60s';
    const cluster = tollgateCluster(config);
    cluster.connect_timeout = cluster.health_checks[0].timeout = '60s';
  }
  return startTrafficStack({ ...options, args: ['--store-timeout', '30s', ...(options.args ?? [])], envoy: { edit } });
}

/** Envoy versions differ in which of the two counters they use. */
export async function refusedByBreaker({ envoy }: Stack): Promise<number> {
  const { json } = await envoy.admin('/stats?format=json&filter=tollgate.upstream_rq_(active|pending)_overflow');
  return json.stats.reduce((sum, { value = 0 }) => sum + value, 0);
}

/** The requests that got an answer which they could not have got with nothing wrong. */
export const disturbed = (record: Entry[]) => record.filter(({ kind, code }) => !NORMAL[kind].includes(code));

export function expectUndisturbed(record: Entry[]): void {
  expect(disturbed(record)).toEqual([]);
}
