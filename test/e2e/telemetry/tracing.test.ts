import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { Decision } from '../../../src/admission/decision.js';
import { silentLog } from '../../../src/common/log.js';
import { startTracing } from '../../../src/telemetry/tracing.js';
import { AUTHENTICATOR, newCaller, SECRET, startHttpMode } from '../platforms/support.js';
import {
  connectionManager,
  eventually,
  freePort,
  listen,
  onCleanup,
  resource,
  startEnvoy,
  startTollgate,
  startUpstream,
} from '../../support/index.js';
import { recordLoadedCode } from '../../support/loaded-code.js';

const CONFIG = [AUTHENTICATOR, resource('AdmissionPolicy', 'api', { authenticators: ['sso'] })];

/** Keeps the body of each OTLP export. */
async function httpCollector() {
  const exports: Buffer[] = [];
  const { port } = await listen(
    createServer(async (request, response) => {
      const body = await buffer(request).catch(() => undefined);
      if (body && request.url === '/v1/traces') exports.push(body);
      response.end();
    }),
  );
  return { port, exports };
}

async function grpcCollector() {
  const exports: Buffer[] = [];
  const [server, port] = [new Server(), await freePort()];
  const same = (bytes: Buffer) => bytes;
  const keep = (call: any, done: any) => done(null, Buffer.alloc(0), void exports.push(call.request));
  server.register('/opentelemetry.proto.collector.trace.v1.TraceService/Export', keep, same, same, 'unary');
  await new Promise((resolve) => server.bindAsync(`127.0.0.1:${port}`, ServerCredentials.createInsecure(), resolve));
  onCleanup(() => server.forceShutdown());
  return { port, exports };
}

/** Protobuf holds an id as its bytes. */
const holdsId = (exports: Buffer[], id: string) => exports.some((body) => body.includes(Buffer.from(id, 'hex')));

describe('behind an Envoy that traces', () => {
  const recorder = recordLoadedCode();
  let ours: Awaited<ReturnType<typeof httpCollector>>;
  let mode: Awaited<ReturnType<typeof startHttpMode>>;

  beforeAll(async () => {
    ours = await httpCollector();
    mode = await startHttpMode({
      config: CONFIG,
      env: {
        ...recorder.env,
        OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${ours.port}`,
        OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
        OTEL_BSP_SCHEDULE_DELAY: '50',
      },
    });
  });

  test.each(['gRPC', 'HTTP'])("over %s, a check's span is the child of one of Envoy's", async (protocol) => {
    const envoys = await grpcCollector();
    const options = {
      upstream: (await startUpstream()).port,
      edit(config: any) {
        const { clusters } = config.static_resources;
        const { typed_extension_protocol_options } = clusters.at(-1);
        const address = { socket_address: { address: '127.0.0.1', port_value: envoys.port } };
        const load_assignment = { cluster_name: 'otlp', endpoints: [{ lb_endpoints: [{ endpoint: { address } }] }] };
        clusters.push({ name: 'otlp', load_assignment, typed_extension_protocol_options });
        const typed_config = {
          '@type': 'type.googleapis.com/envoy.config.trace.v3.OpenTelemetryConfig',
          grpc_service: { envoy_grpc: { cluster_name: 'otlp' } },
        };
        connectionManager(config).tracing = { provider: { name: 'envoy.tracers.opentelemetry', typed_config } };
        const static_layer = { 'tracing.opentelemetry.min_flush_spans': 1 };
        config.layered_runtime = { layers: [{ name: 'test', static_layer }] };
      },
    };
    const envoy = await (protocol === 'HTTP'
      ? mode.front(options)
      : startEnvoy({ ...options, tollgate: mode.tollgate.ports.grpc }));

    const { id, token } = await newCaller();
    const { json } = await envoy.request('/private-path', { token });
    const [, traceId] = json.headers.traceparent[0].split('-');
    const span = await eventually(() => {
      const batches = ours.exports.flatMap((body) => JSON.parse(body.toString()).resourceSpans);
      return batches.flatMap((batch) => batch.scopeSpans[0].spans).find((each) => each.traceId === traceId) ?? false;
    });
    expect(span.name).toBe('tollgate.check');
    expect(span.attributes).toContainEqual({ key: 'tollgate.decision', value: { stringValue: 'allow' } });
    expect(Math.abs(Number(span.startTimeUnixNano) / 1e6 - Date.now())).toBeLessThan(60_000);
    await eventually(() => holdsId(envoys.exports, traceId) && holdsId(envoys.exports, span.parentSpanId));
    for (const secret of [id, token, 'private-path']) expect(ours.exports.join()).not.toContain(secret);
  });

  test('the SDK is among the modules that were loaded', () => {
    expect(recorder.includes('BatchSpanProcessor')).toBe(true);
  });
});

describe('the OTEL_ variables', () => {
  const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
  afterEach(() => void vi.unstubAllEnvs());

  function start(port: number, env: Record<string, string> = {}, log = silentLog) {
    for (const name of Object.keys(process.env)) if (name.startsWith('OTEL_')) vi.stubEnv(name, undefined);
    const variables = { OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${port}`, ...env };
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
    return startTracing('0', log);
  }

  async function traceOnce(port: number, env: Record<string, string>, flags = '01') {
    const tracer = (await start(port, env))!;
    const parent = (name: string) => (name === 'traceparent' ? `00-${TRACE_ID}-00f067aa0ba902b7-${flags}` : undefined);
    tracer.onDecision(new Decision(), performance.now(), performance.now(), parent);
    await tracer.close();
  }

  test.each([
    ['http/protobuf, the default', httpCollector, {}],
    ['grpc', grpcCollector, { OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }],
  ])('closing sends what is waiting, over %s', async (_, collector, env) => {
    const { port, exports } = await collector();
    await traceOnce(port, { ...env, OTEL_SERVICE_NAME: 'edge-gate' });
    await eventually(() => holdsId(exports, TRACE_ID));
    expect(exports.join()).toContain('edge-gate');
  });

  test("the parent's sampling is followed, unless the sampler says otherwise", async () => {
    const { port, exports } = await httpCollector();
    await traceOnce(port, {}, '00');
    await traceOnce(port, { OTEL_TRACES_SAMPLER: 'always_off' });
    await traceOnce(port, { OTEL_TRACES_SAMPLER: 'always_on', OTEL_SERVICE_NAME: 'sampled' }, '00');
    await eventually(() => exports.join().includes('sampled'));
    expect(exports).toHaveLength(1);
  });

  test('a collector that is down costs one warning', async () => {
    const warn = vi.fn();
    const env = { OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '1', OTEL_EXPORTER_OTLP_TIMEOUT: '50' };
    const tracer = (await start(await freePort(), env, { ...silentLog, warn }))!;
    for (let i = 0; i < 5; i++) tracer.onDecision(new Decision(), performance.now(), performance.now(), undefined);
    await eventually(() => warn.mock.calls.length > 0);
    await tracer.close();
    expect(warn.mock.calls).toEqual([[expect.anything(), 'cannot export spans']]);
  });

  test.each([{ OTEL_SDK_DISABLED: 'true' }, { OTEL_TRACES_EXPORTER: 'none' }])('%o turns tracing off', async (env) => {
    expect(await start(await freePort(), env)).toBeUndefined();
  });

  test.each(['OTEL_TRACES_EXPORTER', 'OTEL_EXPORTER_OTLP_PROTOCOL'])('an unknown %s is an error', async (name) => {
    await expect(start(await freePort(), { [name]: 'zipkin' })).rejects.toThrow(`${name} must be`);
  });
});

test('without them, neither the SDK nor an exporter is loaded', async () => {
  const recorder = recordLoadedCode();
  const tollgate = await startTollgate({ config: CONFIG, env: { SECRET, ...recorder.env } });
  expect((await tollgate.check('/', await newCaller())).allowed).toBe(true);
  expect(['BatchSpanProcessor', 'OTLPTraceExporter'].filter(recorder.includes)).toEqual([]);
});
