import type { IncomingMessage } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { InvalidArgumentError, type Command, type Option } from 'commander';
import { messageOf, UserError } from '../../src/common/errors.js';
import { stringifyExactJson } from '../../src/common/exact-json.js';
import type { Mistake } from '../../src/registry/refusal.js';
import { secretSetting } from './environment.js';
import { parsedBy, setting } from './flags.js';
import { note, printable } from './table.js';

/** A call fails after this long without data. A long call that keeps sending is not cut off. */
const IDLE_TIMEOUT_MS = 60_000;

export interface AdminOptions {
  readonly adminUrl: URL;
  readonly json?: boolean;
}

/** The body of an error from the admin API. */
interface ProblemDetails {
  readonly code?: string;
  readonly detail?: string;
  readonly errors?: readonly Mistake[];
}

export class AdminError extends UserError {
  readonly code: string | undefined;
  readonly mistakes: readonly Mistake[];

  constructor({ code, detail = 'the request failed', errors = [] }: ProblemDetails) {
    const lines = errors.flatMap(({ line, field, message }) =>
      line === undefined ? [] : [[`line ${line}`, field, message].filter(Boolean).join(': ')],
    );
    super([detail, ...lines].map(printable).join('\n'));
    this.code = code;
    this.mistakes = errors;
  }
}

export function adminToken(): string | undefined {
  const token = secretSetting('TOLLGATE_ADMIN_TOKEN')?.trim();
  if (token === undefined || /^[ -~]+$/.test(token)) return token;
  throw new UserError('TOLLGATE_ADMIN_TOKEN must be printable ASCII, since it is sent in a header');
}

function httpUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw new InvalidArgumentError('It must be an http:// or https:// URL.');
  return url;
}

export function adminUrlOption(): Option {
  const option = setting(
    '--admin-url <url>',
    'the URL of the admin API; the token comes from TOLLGATE_ADMIN_TOKEN or TOLLGATE_ADMIN_TOKEN_FILE',
  );
  return parsedBy(option, httpUrl, 'http://127.0.0.1:9002');
}

/** Adds `--admin-url` and `--json`. */
export function withAdminOptions(command: Command): Command {
  return command.addOption(adminUrlOption()).option('--json', 'print the result as JSON');
}

/** A template tag for paths. It encodes each value as one segment, whatever the value holds. */
export function adminPath(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw({ raw: parts }, ...values.map((value) => encodeURIComponent(value).replaceAll('.', '%2E')));
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** A client of the admin API. Every failure is a `UserError` that is safe to print. */
export class AdminClient {
  private readonly token: string;
  private hasWarned = false;

  constructor(private readonly url: URL) {
    const token = adminToken();
    if (token === undefined) throw new UserError("set TOLLGATE_ADMIN_TOKEN, or its _FILE, to the server's admin token");
    this.token = token;
  }

  /** Sends a value as JSON, or a buffer as line-delimited JSON, and gives the parsed answer. */
  async call<T>(method: string, path: string, body?: unknown): Promise<T> {
    const response = await this.open(
      method,
      path,
      body === undefined || Buffer.isBuffer(body) ? body : stringifyExactJson(body),
    );
    const text = await readText(response).catch((error: unknown) => Promise.reject(this.connectionLost(error)));
    const answer = parseJson(text);
    if (answer === undefined && response.statusCode !== 204) throw this.unexpectedAnswer(response);
    return answer as T;
  }

  /** Gives the response once its status is known to be good. A buffer is sent as line-delimited JSON. */
  async open(method: string, path: string, body?: string | Buffer): Promise<IncomingMessage> {
    const response = await this.send(method, path, body);
    if (response.headers['tollgate-store'] === 'in-process' && !this.hasWarned) {
      this.hasWarned = true;
      note('note: this server has no Redis, so what is created on it ends with its process');
    }
    if ((response.statusCode ?? 0) < 300) return response;
    const problem = parseJson(await readText(response).catch(() => '')) as ProblemDetails | undefined;
    throw typeof problem?.detail === 'string' ? new AdminError(problem) : this.unexpectedAnswer(response);
  }

  connectionLost(error: unknown): UserError {
    return new UserError(`lost the connection to ${this.url.origin}: ${messageOf(error)}`);
  }

  private unexpectedAnswer({ statusCode }: IncomingMessage): UserError {
    return new UserError(`${this.url.origin} answered ${statusCode}, but not as the admin API does; check --admin-url`);
  }

  // This does not use `fetch`, which would resolve an id such as ".." as a dot segment, and refuses some ports.
  private async send(method: string, path: string, body: string | Buffer | undefined): Promise<IncomingMessage> {
    const { request } = this.url.protocol === 'https:' ? await import('node:https') : await import('node:http');
    const type = Buffer.isBuffer(body) ? 'application/x-ndjson' : 'application/json';
    const headers = { authorization: `Bearer ${this.token}`, ...(body !== undefined && { 'content-type': type }) };
    const options = { method, path: this.url.pathname.replace(/\/$/, '') + path, headers, timeout: IDLE_TIMEOUT_MS };
    return new Promise((resolve, reject) => {
      const outgoing = request(this.url, options, resolve);
      outgoing.on('timeout', () => outgoing.destroy(new Error(`no answer for ${IDLE_TIMEOUT_MS / 1000}s`)));
      outgoing.on('error', (error) => {
        const hint =
          'code' in error && error.code === 'ECONNREFUSED' ? '; serve opens it only with an admin token' : '';
        reject(new UserError(`cannot reach the admin API at ${this.url.origin}: ${messageOf(error)}${hint}`));
      });
      outgoing.end(body);
    });
  }
}
