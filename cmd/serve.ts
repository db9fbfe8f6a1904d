import { Command, InvalidArgumentError } from 'commander';
import { DECISION_LOG_MODES } from '../src/telemetry/decision-log.js';
import type { ServeSettings } from './server/settings.js';
import { durationMs, examples, listenAddress, parsedBy, repeatable, setting, wholeNumber } from './support/flags.js';

const NOTES = `
Give --config, --watch-namespace or both.
An address is HOST:PORT, or :PORT for every IPv4 interface.
A Redis URL starts with redis://, redis+sentinel:// or redis+cluster://.
For TLS to Redis, write rediss in place of redis.
Certificates and their keys are read again when they change.

Secrets come from variables, or from the files that <NAME>_FILE names:
  TOLLGATE_REDIS                     the Redis URL, if it holds a password
  TOLLGATE_REDIS_PASSWORD            or the password alone
  TOLLGATE_REDIS_SENTINEL_USERNAME   for the sentinels themselves
  TOLLGATE_REDIS_SENTINEL_PASSWORD
  TOLLGATE_ADMIN_TOKEN               opens the admin API
  TOLLGATE_ENCRYPTION_KEY            encrypts stored signing secrets`;

function keyPrefix(text: string): string {
  if (!/^[\w.:-]{1,32}$/.test(text)) throw new InvalidArgumentError('It must be 1 to 32 letters, digits, or _ . : -');
  return text;
}

function namespace(text: string): string {
  if (!/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/.test(text)) throw new InvalidArgumentError('It must name one namespace.');
  return text;
}

export function serveCommand(): Command {
  const options = [
    setting('--config <path>', 'a file or folder of resources to load; repeatable').argParser(repeatable),
    parsedBy(
      setting('--watch-namespace <name>', 'load the custom resources of this Kubernetes namespace (default: off)'),
      namespace,
    ),
    parsedBy(
      setting(
        '--grpc-listen <address>',
        'where to serve gRPC: ext_authz, rate limits, access logs, health and reflection',
      ),
      listenAddress,
      '127.0.0.1:9001',
    ),
    parsedBy(
      setting('--metrics-listen <address>', 'where to serve /metrics, /livez and /readyz'),
      listenAddress,
      '127.0.0.1:9464',
    ),
    parsedBy(
      setting('--admin-listen <address>', 'where to serve the admin API, if TOLLGATE_ADMIN_TOKEN is set'),
      listenAddress,
      '127.0.0.1:9002',
    ),
    parsedBy(setting('--http-listen <address>', 'where to serve ext_authz in HTTP mode (default: off)'), listenAddress),
    setting('--tls-cert <file>', 'serve gRPC over TLS, with this certificate chain (default: off)'),
    setting('--tls-key <file>', 'the private key of --tls-cert'),
    setting(
      '--tls-client-ca <file>',
      'require gRPC clients to have a certificate from these authorities (default: off)',
    ),
    setting('--redis <url>', 'the Redis that keeps counters, consumers and revocations (default: in this process)'),
    parsedBy(
      setting('--redis-prefix <text>', 'the prefix of every Redis key, so that installations can share a server'),
      keyPrefix,
      'tollgate',
    ),
    setting('--redis-ca <file>', "the PEM certificates to trust for Redis (default: the system's)"),
    setting('--redis-cert <file>', 'a client certificate to present to Redis'),
    setting('--redis-key <file>', 'the private key of --redis-cert'),
    parsedBy(
      setting('--store-timeout <duration>', 'how long a request waits for each Redis call'),
      durationMs(1, 60_000),
      '50ms',
    ),
    parsedBy(
      setting('--store-stale <duration>', 'how long to rely on cached consumers and revocations while Redis is down'),
      durationMs(),
      '1h',
    ),
    parsedBy(
      setting('--trusted-hops <count>', 'how many proxies in front of Envoy are trusted to set X-Forwarded-For'),
      wholeNumber,
      '0',
    ),
    setting('--decision-log <which>', 'which decisions to log; "denied" includes warned and audited requests')
      .choices(DECISION_LOG_MODES)
      .default('denied'),
    parsedBy(
      setting('--metrics-consumers <count>', 'how many of the consumers that are nearest to a limit get a gauge'),
      wholeNumber,
      '50',
    ),
    parsedBy(
      setting('--drain-delay <duration>', 'how long to keep serving after SIGTERM, while reporting not ready'),
      durationMs(0, 3_600_000),
      '0s',
    ),
  ];
  const command = new Command('serve')
    .description("answer Envoy's authorization checks and rate-limit calls")
    .addHelpText('after', `${NOTES}\n${examples('tollgate serve --config policies/ --redis redis://127.0.0.1:6379')}`)
    .action(async (settings: ServeSettings) => {
      const { runServer } = await import('./server/run.js');
      await runServer(settings);
    });
  for (const option of options) command.addOption(option);
  return command;
}
