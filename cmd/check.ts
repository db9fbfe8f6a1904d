import { Command, InvalidArgumentError } from 'commander';
import picocolors from 'picocolors';
import { messageOf, UserError } from '../src/common/errors.js';
import type { SampleCall } from '../src/config/schema/sample-call.js';
import type { CheckAnswer } from '../src/envoy/check-client.js';
import type { CheckTarget } from '../src/envoy/client-channel.js';
import { readUrlOrCall, withCallFlags, type CallFlags } from './support/call-flags.js';
import { readNamedFile } from './support/environment.js';
import { durationMs, examples, formatAddress, listenAddress, parsedBy, setting } from './support/flags.js';
import type { ListenAddress } from './support/flags.js';
import { readRequestFlags, withRequestFlags, type RequestFlags } from './support/request-flags.js';
import { printable, printJson, wantsColor } from './support/table.js';

const NO_ANSWER = 2;

interface CheckFlags extends RequestFlags, CallFlags {
  server: ListenAddress;
  timeout: number;
  tls?: boolean;
  cacert?: string;
  cert?: string;
  key?: string;
  serverName?: string;
  expect?: number | string;
  json?: boolean;
}

function expectedAnswer(text: string): number | string {
  if (/^(ok|over_limit)$/i.test(text)) return text.toUpperCase();
  if (!/^[1-5]\d\d$/.test(text))
    throw new InvalidArgumentError('It must be an HTTP status, such as 200; or, with --domain, OK or OVER_LIMIT.');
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

function targetOf(flags: CheckFlags): CheckTarget {
  return { address: formatAddress(flags.server), timeoutMs: flags.timeout, tls: tlsOf(flags) };
}

function noAnswer(error: unknown): never {
  throw new UserError(messageOf(error), NO_ANSWER);
}

async function checkCall(call: SampleCall, flags: CheckFlags): Promise<void> {
  if (typeof flags.expect === 'number') throw new UserError('with --domain, --expect must be OK or OVER_LIMIT');
  const { sendCall } = await import('../src/envoy/rate-limit-client.js');
  const { formatStatus } = await import('../src/explain/format-call.js');
  const answer = await sendCall(call, targetOf(flags)).catch(noAnswer);
  if (flags.json) printJson(answer);
  else {
    const { green, red } = picocolors.createColors(wantsColor());
    console.log((answer.code === 'OK' ? green : red)(answer.code));
    answer.statuses.forEach((status, i) => console.log(`descriptor ${i + 1}: ${formatStatus(status)}`));
  }
  if (answer.code !== (flags.expect ?? answer.code))
    throw new UserError(`expected ${flags.expect}, but got ${answer.code}`);
}

async function checkRequest(url: string, flags: CheckFlags): Promise<void> {
  if (typeof flags.expect === 'string')
    throw new UserError(`--expect ${flags.expect} goes only with --domain. It must be an HTTP status, such as 200.`);
  const { toRawRequest } = await import('../src/config/schema/sample-request.js');
  const { sendCheck } = await import('../src/envoy/check-client.js');
  const request = toRawRequest(await readRequestFlags(url, flags));
  const answer = await sendCheck(request, targetOf(flags)).catch(noAnswer);
  if (flags.json) printJson(answer);
  else print(answer);
  if (answer.status !== (flags.expect ?? answer.status))
    throw new UserError(`expected status ${flags.expect}, but got ${answer.status}`);
}

async function check(url: string | undefined, flags: CheckFlags): Promise<void> {
  const subject = await readUrlOrCall(url, flags);
  await (typeof subject === 'string' ? checkRequest(subject, flags) : checkCall(subject, flags));
}

export function checkCommand(): Command {
  const command = withCallFlags(withRequestFlags(new Command('check')));
  return command
    .description('send a running server one real check or rate-limit call, which spends quota')
    .addOption(
      parsedBy(setting('--server <address>', "the address of the server's gRPC port"), listenAddress, '127.0.0.1:9001'),
    )
    .addOption(
      parsedBy(
        command.createOption('--timeout <duration>', 'how long to wait for the answer'),
        durationMs(1, 3_600_000),
        '5s',
      ),
    )
    .option('--tls', 'connect with TLS; --cacert, --cert, --key and --server-name imply it')
    .option('--cacert <file>', "the PEM certificates to trust (default: the system's)")
    .option('--cert <file>', 'a client certificate to present to the server')
    .option('--key <file>', 'the private key of --cert')
    .option('--server-name <name>', "the name that the server's certificate must carry (default: the host of --server)")
    .option(
      '--expect <status>',
      'exit with 1 unless the answer has this HTTP status (200 if allowed); with --domain, "OK" or "OVER_LIMIT"',
      expectedAnswer,
    )
    .option('--json', 'print the answer as JSON')
    .addHelpText(
      'after',
      examples(
        'tollgate check -H "Authorization: Bearer $TOKEN" https://api.example.com/v1/things',
        'tollgate check --server tollgate:9001 --expect 401 /v1/things',
        'tollgate check --domain edge --descriptor user=alice --expect OK',
      ),
    )
    .action(check);
}
