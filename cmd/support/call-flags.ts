import { Option, type Command } from 'commander';
import { UserError } from '../../src/common/errors.js';
import { formatPath } from '../../src/config/problem.js';
import type { SampleCall } from '../../src/config/schema/sample-call.js';
import { repeatable, wholeNumber } from './flags.js';
import { splitPair } from './request-flags.js';

const REQUEST_FLAGS = ['request', 'header', 'data', 'source', 'principal', 'context'];

export interface CallFlags {
  domain?: string;
  descriptor?: string[];
  hits?: number;
}

/** Adds the flags that describe a call of Envoy's rate-limit filter. `others` are flags that only a request can have. */
export function withCallFlags(command: Command, others: string[] = []): Command {
  const domain = new Option(
    '--domain <name>',
    "describe a call of Envoy's rate-limit filter to this domain, in place of a URL",
  );
  return command
    .addOption(domain.conflicts([...REQUEST_FLAGS, ...others]))
    .option(
      '--descriptor <entries>',
      'with --domain: one descriptor, as "KEY=VALUE,KEY=VALUE" or as JSON; repeatable',
      repeatable,
    )
    .option('--hits <count>', 'with --domain: what the call costs (default: 1)', wholeNumber);
}

/** The error never repeats the text, which may hold a credential. */
function descriptorOf(text: string): unknown {
  if (!text.trimStart().startsWith('{')) {
    const pairs = text.split(/,\s*/).map((pair) => splitPair(pair, '=', 'each entry of --descriptor'));
    return { entries: pairs.map(([key, value]) => ({ key, value })) };
  }
  try {
    return JSON.parse(text);
  } catch {
    throw new UserError('a --descriptor that starts with { must be JSON');
  }
}

/** Gives what the command line asks about: a URL, or a rate-limit call. */
export async function readUrlOrCall(url: string | undefined, flags: CallFlags): Promise<string | SampleCall> {
  const { domain, descriptor, hits } = flags;
  if (domain === undefined) {
    if ((descriptor ?? hits) !== undefined) throw new UserError('--descriptor and --hits need --domain NAME');
    if (url === undefined) throw new UserError("missing required argument 'url'; for a rate-limit call, give --domain");
    return url;
  }
  if (url !== undefined) throw new UserError('give a URL or --domain, not both');
  if (descriptor === undefined) throw new UserError('--domain needs at least one --descriptor KEY=VALUE');
  const { check } = await import('../../src/config/schema/check.js');
  const { sampleCall } = await import('../../src/config/schema/sample-call.js');
  const { value, mistakes } = check(sampleCall, { domain, hits, descriptors: descriptor.map(descriptorOf) });
  if (value) return value;
  const messages = mistakes.map(({ path: [field, index, ...rest], message }) =>
    field === 'descriptors'
      ? `--descriptor ${Number(index) + 1}: ${formatPath(rest)}: ${message}`
      : `--${field} ${message}`,
  );
  throw new UserError(messages.join('; '));
}
