import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { UserError } from '../../src/common/errors.js';
import type { SampleRequest } from '../../src/config/schema/sample-request.js';
import { readNamedFile } from './environment.js';
import { repeatable } from './flags.js';

/** A URL is split with this pattern, because `URL` would resolve dot segments before the admission chain sees them. */
const URL_PARTS = /^(?:([a-z][a-z0-9+.-]*):\/\/)?([^/?#]*)([^#]*)/i;

export interface RequestFlags {
  request?: string;
  header?: string[];
  data?: string[];
  source?: string;
  principal?: string;
  context?: string[];
}

/** Adds the argument and the flags that describe a request, spelt as in curl. */
export function withRequestFlags(command: Command): Command {
  return command
    .argument('[url]', 'the URL of the request, or just its path')
    .option('-X, --request <method>', 'the HTTP method (default: GET, or POST with --data)')
    .option(
      '-H, --header <line>',
      'a header as "Name: value", or "@FILE" with a header on each line; repeatable',
      repeatable,
    )
    .option(
      '-d, --data <body>',
      'the body, or "@FILE", or "@-" for standard input; repeats are joined with "&"',
      repeatable,
    )
    .option('--source <address>', 'the IP address that connected to Envoy (default: 127.0.0.1)')
    .option('--principal <name>', 'the identity in the client certificate that Envoy was shown')
    .option('--context <name=value>', 'a context extension that Envoy sends with the check; repeatable', repeatable);
}

/** Splits a flag's value into a name and a value. The error never repeats the text, which may hold a credential. */
export function splitPair(text: string, separator: ':' | '=', flag: string): [name: string, value: string] {
  const at = text.indexOf(separator);
  if (at < 1) throw new UserError(`${flag} must be ${separator === ':' ? '"Name: value"' : 'NAME=VALUE'}`);
  return [text.slice(0, at), text.slice(at + 1)];
}

function contentOf(argument: string, flag: string): string {
  if (!argument.startsWith('@')) return argument;
  return new TextDecoder().decode(argument === '@-' ? readFileSync(0) : readNamedFile(argument.slice(1), flag));
}

function headersOf({ header = [], data }: RequestFlags): Record<string, string> {
  const headers = new Map<string, string>();
  const lines = header.flatMap((argument) => contentOf(argument, '--header').split(/\r?\n/));
  for (const line of lines.filter((text) => text.trim() !== '')) {
    const [given, value] = splitPair(line, ':', '--header');
    const name = given.toLowerCase();
    headers.set(
      name,
      [headers.get(name), value.trim()].filter((part) => part !== undefined).join(name === 'cookie' ? '; ' : ','),
    );
  }
  if (data && !headers.has('content-type')) headers.set('content-type', 'application/x-www-form-urlencoded');
  return Object.fromEntries(headers);
}

export async function readRequestFlags(url: string, flags: RequestFlags): Promise<SampleRequest> {
  const { check } = await import('../../src/config/schema/check.js');
  const { sampleRequest } = await import('../../src/config/schema/sample-request.js');
  const [, scheme = 'http', authority = '', target = ''] = URL_PARTS.exec(url) ?? [];
  if (authority.includes('@')) throw new UserError('give a credential with --header, not before the host');
  const headers = headersOf(flags);
  const { value, mistakes } = check(sampleRequest, {
    method: flags.request ?? (flags.data ? 'POST' : 'GET'),
    scheme: scheme.toLowerCase(),
    host: headers.host ?? (authority || undefined),
    path: target.startsWith('/') ? target : `/${target}`,
    headers,
    body: flags.data?.map((argument) => contentOf(argument, '--data')).join('&'),
    source: { address: flags.source, principal: flags.principal },
    context: Object.fromEntries(flags.context?.map((pair) => splitPair(pair, '=', '--context')) ?? []),
  });
  if (value) return value;
  const subjects: Record<string, string> = {
    scheme: "the URL's scheme",
    headers: 'the name in --header',
    source: '--source',
  };
  throw new UserError(
    mistakes.map(({ path: [field = ''], message }) => `${subjects[field] ?? field} ${message}`).join('; '),
  );
}
