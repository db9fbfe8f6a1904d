import { createServer, type Server } from 'node:http';
import type { Registry } from 'prom-client';
import { registerSampledGauge } from './sampled-gauge.js';

/**
 * Serves `/metrics`, `/livez` and `/readyz`. Liveness checks no dependency, since a restart would not mend its outage.
 */
export function createProbeServer(registry: Registry, isReady: () => boolean): Server {
  // Prometheus also scrapes a replica that is not ready, so `up` alone does not show that any replica serves.
  registerSampledGauge(
    registry,
    'tollgate_ready',
    '1 while the replica passes its readiness probe, and 0 while it starts or stops.',
    () => Number(isReady()),
  );
  return createServer((request, response) => {
    const answer = (status: number, body: string, type = 'text/plain; charset=utf-8'): void => {
      response.writeHead(status, { 'content-type': type }).end(body);
    };
    switch (request.url?.split('?')[0]) {
      case '/livez':
        return answer(200, 'ok\n');
      case '/readyz':
        return isReady() ? answer(200, 'ok\n') : answer(503, 'not ready\n');
      case '/metrics':
        return void registry.metrics().then(
          (text) => answer(200, text, registry.contentType),
          () => answer(500, 'the metrics could not be collected\n'),
        );
      default:
        return answer(404, 'try /metrics, /livez or /readyz\n');
    }
  });
}
