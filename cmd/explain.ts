import { Command, Option } from 'commander';
import picocolors from 'picocolors';
import type { SampleCall } from '../src/config/schema/sample-call.js';
import type { CallExplanation } from '../src/explain/call.js';
import { formatExplanation } from '../src/explain/format.js';
import type { ExplainInput, Explanation } from '../src/explain/explain.js';
import { formatDuration } from '../src/common/duration.js';
import { UserError } from '../src/common/errors.js';
import { parseExactJson } from '../src/common/exact-json.js';
import { AdminClient, withAdminOptions, type AdminOptions } from './support/admin-client.js';
import { readUrlOrCall, withCallFlags, type CallFlags } from './support/call-flags.js';
import { examples, repeatable, wholeNumber } from './support/flags.js';
import { readRequestFlags, splitPair, withRequestFlags, type RequestFlags } from './support/request-flags.js';
import { printJson, wantsColor } from './support/table.js';

interface ExplainFlags extends RequestFlags, CallFlags, AdminOptions {
  config?: string[];
  trustedHops?: number;
  as?: string;
  claim?: string[];
  consumer?: string;
  key?: string;
}

function jsonOrText(text: string): unknown {
  try {
    const value = parseExactJson(text);
    // An id of more than 64 bits would lose digits as a number.
    return Number.isInteger(value) && !Number.isSafeInteger(value) ? text : value;
  } catch {
    return text;
  }
}

function standInOf({ as: authenticator, claim, consumer, key }: ExplainFlags): ExplainInput['as'] {
  if (key !== undefined && consumer === undefined)
    throw new UserError('--key needs --as AUTHENTICATOR and --consumer ID');
  if (authenticator === undefined) {
    if (claim ?? consumer) throw new UserError('--claim and --consumer need --as AUTHENTICATOR');
    return undefined;
  }
  const pairs = claim?.map((pair) => splitPair(pair, '=', '--claim'));
  const claims = pairs && Object.fromEntries(pairs.map(([name, value]) => [name, jsonOrText(value)]));
  return { authenticator, claims, consumer, key };
}

async function askFiles(paths: string[], input: ExplainInput, trustedHops = 0): Promise<Explanation> {
  const { explainOffline } = await import('../src/explain/offline.js');
  const { readConfigFiles } = await import('../src/config/read-files.js');
  const { localSecrets } = await import('../src/config/secrets.js');
  return explainOffline(readConfigFiles(paths), input, { readSecret: localSecrets(process.env), trustedHops });
}

function askServer<T>({ adminUrl, trustedHops }: ExplainFlags, input: object): Promise<T> {
  if (trustedHops !== undefined) throw new UserError('--trusted-hops goes only with --config; a server has its own');
  if (!process.env.TOLLGATE_ADMIN_TOKEN && !process.env.TOLLGATE_ADMIN_TOKEN_FILE)
    throw new UserError('give --config PATH to work offline, or set TOLLGATE_ADMIN_TOKEN to ask a running server');
  return new AdminClient(adminUrl).call('POST', '/v1/explain', input);
}

async function askAboutCall(call: SampleCall, flags: ExplainFlags): Promise<CallExplanation> {
  if (flags.config) {
    const { explainCallOffline } = await import('../src/explain/offline.js');
    const { readConfigFiles } = await import('../src/config/read-files.js');
    return explainCallOffline(readConfigFiles(flags.config), call);
  }
  const descriptors = call.descriptors.map(({ override, ...rest }) => ({
    ...rest,
    override: override && { ...override, window: formatDuration(override.window) },
  }));
  return askServer(flags, { rateLimit: { ...call, descriptors } });
}

async function explainCall(call: SampleCall, flags: ExplainFlags): Promise<void> {
  const { formatCall } = await import('../src/explain/format-call.js');
  const explanation = await askAboutCall(call, flags);
  if (flags.json) printJson(explanation);
  else console.log(formatCall(explanation, picocolors.createColors(wantsColor())).join('\n'));
}

async function explainRequest(url: string, flags: ExplainFlags): Promise<void> {
  const input = { request: await readRequestFlags(url, flags), as: standInOf(flags) };
  const explanation = await (flags.config
    ? askFiles(flags.config, input, flags.trustedHops)
    : askServer<Explanation>(flags, input));
  if (flags.json) printJson(explanation);
  else console.log(formatExplanation(explanation, picocolors.createColors(wantsColor())).join('\n'));
}

async function explain(url: string | undefined, flags: ExplainFlags): Promise<void> {
  const subject = await readUrlOrCall(url, flags);
  await (typeof subject === 'string' ? explainRequest(subject, flags) : explainCall(subject, flags));
}

export function explainCommand(): Command {
  const command = withRequestFlags(new Command('explain'))
    .description('show why a request or rate-limit call gets its answer, without spending quota')
    .option('--as <authenticator>', 'act as if the request had a valid credential of this Authenticator')
    .option(
      '--claim <name=value>',
      'with --as: a claim, read as JSON or else as text; "null" leaves the claim out; repeatable',
      repeatable,
    )
    .option('--consumer <id>', 'with --as: the Consumer that owns the API key or signing secret')
    .option(
      '--key <name-or-id>',
      "with --consumer: which of the Consumer's API keys to use (default: its only valid key)",
    )
    .option(
      '--config <path>',
      'work offline on this file or folder, instead of asking a server; repeatable',
      repeatable,
    )
    .addOption(
      new Option(
        '--trusted-hops <count>',
        'with --config: how many proxies in front of Envoy are trusted (default: 0)',
      ).argParser(wholeNumber),
    );
  return withAdminOptions(withCallFlags(command, ['as', 'claim', 'consumer', 'key', 'trustedHops']))
    .addHelpText(
      'after',
      examples(
        'tollgate explain -H "Authorization: Bearer $TOKEN" https://api.example.com/v1/things',
        'tollgate explain --config policies/ --as sso --claim sub=alice -X POST /v1/things',
        'tollgate explain --config policies/ --domain edge --descriptor plan=free,user=alice',
      ),
    )
    .action(explain);
}
