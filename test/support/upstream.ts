import { createServer, type IncomingHttpHeaders } from 'node:http';
import { text } from 'node:stream/consumers';
import { listen } from './ports.js';

/** The body of every answer from the upstream. */
export interface Echo {
  method: string;
  path: string;
  /** Every line of each header, under its lower-case name. */
  headers: Record<string, string[]>;
  rawHeaders: string[];
  body: string;
}

export interface UpstreamReply {
  status?: number;
  headers?: Record<string, string | string[]>;
  hang?: boolean;
}

export type Upstream = Awaited<ReturnType<typeof startUpstream>>;

const REPLY_HEADER = 'x-test-reply';

/** Request headers that tell the upstream how to answer: `{headers: upstreamReply({status: 503})}`. */
export function upstreamReply(reply: UpstreamReply): Record<string, string> {
  return { [REPLY_HEADER]: JSON.stringify(reply) };
}

function replyFor(headers: IncomingHttpHeaders): UpstreamReply {
  return JSON.parse(String(headers[REPLY_HEADER] ?? '{}'));
}

/** Starts the service behind Envoy, which answers each request with a description of that request. */
export async function startUpstream() {
  let calls = 0;
  const server = createServer({ keepAliveTimeout: 0, maxHeaderSize: 128 * 1024 }, async (request, response) => {
    calls++;
    try {
      const { method, url: path, headersDistinct, rawHeaders } = request;
      const echo = { method, path, headers: headersDistinct, rawHeaders, body: await text(request) };
      const { status = 200, headers, hang } = replyFor(request.headers);
      if (hang) return;
      response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(echo));
    } catch {
      response.destroy(); // The client hung up, or asked for a reply that cannot be sent.
    }
  });
  const { port, stop } = await listen(server);
  return { port, calls: () => calls, stop };
}
