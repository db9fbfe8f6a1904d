import { connect } from 'node:http2';
import { expect, test } from 'vitest';
import { SHIPPED, startShipped } from '../../e2e/platforms/shipped.js';
import { eventually, resource, tally, tollgateCluster } from '../../support/index.js';

const OPEN = resource('AdmissionPolicy', 'open', { authenticators: ['anonymous'] });
const NODE_HAS_FIXED_LIMIT = process.versions.node.startsWith('20.');

/** Cancels 1,500 checks in waves. Ten callers of each wave stay, and this gives their statuses. */
async function cancelChecks({ tollgate, front }: Awaited<ReturnType<typeof startShipped>>, edit = undefined) {
  const envoy = await front({ edit });
  const sent = () => envoy.stat('http.ingress.downstream_rq_total');
  const statuses = [];
  for (let wave = 0; wave < 6; wave++) {
    const session = connect(envoy.url);
    const before = await sent();
    await tollgate.signal('SIGSTOP');
    for (let i = 0; i < 250; i++) session.request().on('error', () => {});
    await eventually(async () => (await sent()) >= before + 250, { intervalMs: 10 });
    session.destroy();
    const staying = Array.from({ length: 10 }, () => envoy.request('/'));
    await eventually(async () => (await sent()) >= before + 260, { intervalMs: 10 });
    await tollgate.signal('SIGCONT');
    statuses.push(...(await Promise.all(staying)).map(({ status }) => status));
  }
  return statuses;
}

test.each(SHIPPED)('behind %s, 1,500 cancelled checks fail no other, and the log tells of them', async (name) => {
  const stack = await startShipped(name, { config: OPEN });
  expect(tally(await cancelChecks(stack))).toEqual({ 200: 60 });
  const messages = () => stack.tollgate.logs().map(({ msg }) => msg);
  await eventually(() => expect(messages().join()).toContain('Envoy cancelled many checks'));
  expect(messages().join()).not.toContain('1,000 cancelled checks');
});

test('behind an Envoy that keeps one connection, the log names the cure if this Node needs it', async () => {
  const stack = await startShipped('envoy.yaml', { config: OPEN });
  await cancelChecks(stack, (config) => {
    const [options] = Object.values<any>(tollgateCluster(config).typed_extension_protocol_options);
    delete options.common_http_protocol_options;
  });
  const cures = stack.tollgate.logs().filter(({ cure }) => cure?.includes('max_requests_per_connection'));
  expect(cures).toHaveLength(NODE_HAS_FIXED_LIMIT ? 1 : 0);
});
