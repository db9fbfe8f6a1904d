import { setLogger } from '@grpc/grpc-js';
import type { Chain } from '../../src/admission/chain.js';
import { UserError } from '../../src/common/errors.js';
import type { Log } from '../../src/common/log.js';
import type { Gate } from '../../src/envoy/gate.js';
import { GrpcServer } from '../../src/envoy/grpc-server.js';
import { HttpServer } from '../../src/envoy/http-server.js';
import { ReloadingCredentials } from '../../src/envoy/tls-credentials.js';
import type { Metrics } from '../../src/telemetry/metrics.js';
import { createProbeServer } from '../../src/telemetry/probe-server.js';
import { formatAddress } from '../support/flags.js';
import { openAdminApi } from './admin-api.js';
import { listenHttp, listenOn } from './listen.js';
import type { ServeSettings } from './settings.js';

export interface Listeners {
  readonly addresses: Readonly<Record<string, string | undefined>>;
  /** Reports ready and returns true, unless draining has begun already. */
  becomeReady(): boolean;
  /** Reports unready, and goes on answering. */
  drain(): void;
  close(): Promise<void>;
}

interface Served {
  readonly gate: Gate;
  readonly chain: () => Chain;
  readonly metrics: Metrics;
  readonly log: Log;
}

function tlsCredentials({ tlsCert, tlsKey, tlsClientCa }: ServeSettings, log: Log): ReloadingCredentials | undefined {
  if (tlsCert === undefined && tlsKey === undefined && tlsClientCa === undefined) return undefined;
  if (!tlsCert || !tlsKey) throw new UserError('TLS needs both --tls-cert and --tls-key');
  return new ReloadingCredentials({ cert: tlsCert, key: tlsKey, clientCa: tlsClientCa }, log);
}

export async function openListeners(
  settings: ServeSettings,
  { gate, chain, metrics, log }: Served,
): Promise<Listeners> {
  const { grpcListen, httpListen, adminListen, metricsListen } = settings;
  let state: 'starting' | 'ready' | 'draining' = 'starting';
  const credentials = tlsCredentials(settings, log);
  const grpc = new GrpcServer(gate, log);
  const http = httpListen && new HttpServer(gate, log);
  const probes = createProbeServer(metrics.registry, () => state === 'ready');

  // grpc-js is silenced while binding, because `listenOn` already reports a failure.
  setLogger({ error: () => undefined });
  const admin = await openAdminApi(adminListen, chain);
  const addresses = {
    grpc: await listenOn('--grpc-listen', grpcListen, () => grpc.listen(formatAddress(grpcListen), credentials)),
    http: httpListen && http && (await listenHttp('--http-listen', httpListen, http.server)),
    metrics: await listenHttp('--metrics-listen', metricsListen, probes),
    admin: admin?.address,
  };
  setLogger({ error: (...parts: unknown[]) => log.warn({ cause: parts.join(' ') }, 'grpc-js') });

  return {
    addresses,
    becomeReady() {
      if (state === 'draining') return false;
      state = 'ready';
      grpc.setServing(true);
      return true;
    },
    drain() {
      state = 'draining';
      grpc.setServing(false);
      http?.drain();
    },
    async close() {
      await Promise.all([grpc.close(), http?.close(), admin?.close()]);
    },
  };
}
