import { Command, InvalidArgumentError } from 'commander';
import picocolors from 'picocolors';
import { messageOf, UserError } from '../src/common/errors.js';
import type { CheckAnswer, CheckTarget } from '../src/envoy/check-client.js';
import { readNamedFile } from './support/environment.js';
import { durationMs, examples, formatAddress, listenAddress, parsedBy, setting } from './support/flags.js';
import type { ListenAddress } from './support/flags.js';
import { readRequestFlags, withRequestFlags, type RequestFlags } from './support/request-flags.js';
import { printable, printJson, wantsColor } from './support/table.js';

const NO_ANSWER = 2;

interface CheckFlags extends RequestFlags {
  server: ListenAddress;
  timeout: number;
  tls?: boolean;
  cacert?: string;
  cert?: string;
  key?: string;
  serverName?: string;
  expect?: number;
  json?: boolean;
}

function httpStatus(text: string): number {
  if (!/^[1-5]\d\d$/.test(text)) throw new InvalidArgumentError('It must be an HTTP status, such as 200.');
  return Number(text);
}

function tlsOf(flags: CheckFlags): CheckTarget['tls'] {
  const [ca, cert, key] = (['cacert', 'cert', 'key'] as const).map((name) => {
    const path = flags[name];
    return path === undefined ? undefined : readNamedFile(path, `--${name}`);
  });
  if (!cert !== !key) throw new UserError('give --cert and --key together');
  const { tls, serverName } = flags;
  return (tls ?? ca ?? cert ?? serverName) ? { ca, cert, key, serverName } : undefined;
}

function print({ allowed, status, code = '', identity, plan, headers, body, ...upstream }: CheckAnswer): void {
  const { green, red } = picocolors.createColors(wantsColor());
  const verdict = allowed ? 'allow' : code === 'ok' ? 'respond' : `deny ${code}`;
  const facts = Object.entries({ identity, plan }).flatMap(([name, value]) => (value ? [`${name} ${value}`] : []));
  const lines = [
    ...Object.entries(headers).map(([name, value]) => `< ${name}: ${value}`),
    ...Object.entries(upstream.upstreamHeaders).map(([name, value]) => `> ${name}: ${value}`),
    ...upstream.removedHeaders.map((name) => `> ${name} (removed)`),
    ...(upstream.removedQuery ?? []).map((name) => `> ?${name} (removed)`),
    ...(body === '' ? [] : ['', ...body.split('\n')]),
  ];
  console.log((code === 'ok' ? green : red)(printable([`${status} ${verdict}`, ...facts].join(', '))));
  for (const line of lines) console.log(printable(line));
}

async function check(url: string, flags: CheckFlags): Promise<void> {
  const { toRawRequest } = await import('../src/config/schema/sample-request.js');
  const { sendCheck } = await import('../src/envoy/check-client.js');
  const request = toRawRequest(await readRequestFlags(url, flags));
  const target = { address: formatAddress(flags.server), timeoutMs: flags.timeout, tls: tlsOf(flags) };
  const answer = await sendCheck(request, target).catch((error: unknown) => {
    throw new UserError(messageOf(error), NO_ANSWER);
  });
  if (flags.json) printJson(answer);
  else print(answer);
  if (answer.status !== (flags.expect ?? answer.status))
    throw new UserError(`expected status ${flags.expect}, but got ${answer.status}`);
}

export function checkCommand(): Command {
  const command = withRequestFlags(new Command('check'));
  return command
    .description('send one real check to a running server, as Envoy would; it spends quota')
    .addOption(parsedBy(setting('--server <address>', "the server's gRPC port"), listenAddress, '127.0.0.1:9001'))
    .addOption(
      parsedBy(command.createOption('--timeout <duration>', 'how long to wait'), durationMs(1, 3_600_000), '5s'),
    )
    .option('--tls', 'connect with TLS; the next four flags imply it')
    .option('--cacert <file>', "PEM certificates to trust, in place of the system's")
    .option('--cert <file>', 'a client certificate')
    .option('--key <file>', 'its private key')
    .option('--server-name <name>', "the name that the server's certificate must carry")
    .option('--expect <status>', 'exit with 1 unless the answer has this status; an allowed request is 200', httpStatus)
    .option('--json', 'print the answer as JSON')
    .addHelpText(
      'after',
      examples(
        'tollgate check -H "Authorization: Bearer $TOKEN" https://api.example.com/v1/things',
        'tollgate check --server tollgate:9001 --expect 401 /v1/things',
      ),
    )
    .action(check);
}
