import type { Dispatcher } from 'undici';
import { withDeadline } from '../../common/deadline.js';
import { isJsonObject, parseStrictJson, type JsonObject } from '../../common/json.js';
import { dispatcherFor, readBounded, USER_AGENT } from '../keys/fetch-document.js';

const DEADLINE_MS = 5000;
const MAX_ANSWER_BYTES = 64 * 1024;
/** With these errors a provider refuses the token rather than the call, as `oidc-provider` does for any JWT. */
const ERRORS_ABOUT_THE_TOKEN: readonly unknown[] = ['unsupported_token_type', 'invalid_token'];
const INACTIVE: JsonObject = new Map([['active', false]]);
const CLOSED_CONNECTION = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];

export interface EndpointSettings {
  readonly url: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly ca: string | undefined;
}

/** RFC 6749, section 2.3.1, has both parts form-encoded before they are joined. */
function basicCredentials({ clientId, clientSecret }: EndpointSettings): string {
  const encode = (part: string): string => new URLSearchParams({ '': part }).toString().slice(1);
  return `Basic ${btoa(`${encode(clientId)}:${encode(clientSecret)}`)}`;
}

/** The answer's own text is left out, because it may quote the token. */
function describeStatus(status: number): string {
  if (status >= 300 && status < 400) return `it redirects (${status}); configure the final URL`;
  if (status === 401 || status === 403)
    return `it answered ${status}; check clientId and clientSecret, and that the client may introspect tokens`;
  return `it answered ${status}`;
}

async function readAnswer({ statusCode, body }: Dispatcher.ResponseData): Promise<JsonObject> {
  body.on('error', () => undefined);
  if (statusCode !== 200 && statusCode !== 400) {
    body.destroy();
    throw new Error(describeStatus(statusCode));
  }
  const bytes = await readBounded(body, MAX_ANSWER_BYTES);
  if (bytes === undefined) throw new Error(`the answer is larger than ${MAX_ANSWER_BYTES / 1024} KB`);
  const answer = parseStrictJson(new TextDecoder().decode(bytes));
  if (statusCode === 400) {
    if (isJsonObject(answer) && ERRORS_ABOUT_THE_TOKEN.includes(answer.get('error'))) return INACTIVE;
    throw new Error(describeStatus(statusCode));
  }
  if (!isJsonObject(answer)) throw new Error('the answer is not a JSON object that names each member once');
  if (typeof answer.get('active') !== 'boolean') throw new Error('the answer has no "active" that is true or false');
  return answer;
}

/** Calls an introspection endpoint. Connections are opened on first use, and close by themselves when idle. */
export class IntrospectionEndpoint {
  readonly #settings: EndpointSettings;
  private dispatcher: Promise<Dispatcher> | undefined;

  constructor(
    settings: EndpointSettings,
    private readonly deadlineMs = DEADLINE_MS,
  ) {
    this.#settings = settings;
  }

  /** Returns an answer whose `active` is a boolean, or throws. */
  ask(token: string): Promise<JsonObject> {
    // The signal alone is not enough, since it does not end the wait for a connection.
    return withDeadline(this.deadlineMs, async (signal) => {
      // The provider may have just closed a pooled connection. The call changes nothing, so it is safe to repeat.
      const response = await this.post(token, signal).catch((error: unknown) => {
        if (CLOSED_CONNECTION.includes((error as NodeJS.ErrnoException).code ?? '')) return this.post(token, signal);
        throw error;
      });
      return readAnswer(response);
    });
  }

  private async post(token: string, signal: AbortSignal): Promise<Dispatcher.ResponseData> {
    const url = new URL(this.#settings.url);
    const dispatcher = await (this.dispatcher ??= dispatcherFor(url, this.#settings.ca));
    return dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: 'POST',
      headers: {
        ...USER_AGENT,
        accept: 'application/json',
        authorization: basicCredentials(this.#settings),
        'content-type': 'application/x-www-form-urlencoded',
      },
      body: new URLSearchParams({ token, token_type_hint: 'access_token' }).toString(),
      signal,
    });
  }
}
