import { isIP } from 'node:net';
import * as z from 'zod';
import { stringifyExactJson } from '../../common/exact-json.js';
import { consumerId } from './consumer.js';
import { expected, headerName, resourceName } from './fields.js';

const ADDRESS_FORM = 'an IP address, such as 203.0.113.7';
const address = z.string(expected(ADDRESS_FORM)).refine((given) => isIP(given) !== 0, `must be ${ADDRESS_FORM}`);

const source = z.strictObject({
  address: address.optional().describe("The address of Envoy's peer. Default 127.0.0.1."),
  principal: z.string().optional().describe("The identity in the peer's client certificate."),
});

/** A request as a user describes it, in a step of a Test or to `explain`. */
export const sampleRequest = z
  .strictObject({
    method: z.string().default('GET').describe('The HTTP method.'),
    path: z.string().describe('The path, with its query if it has one.'),
    host: z.string().optional().describe('Default: the host header, else localhost.'),
    scheme: z.enum(['http', 'https']).default('http').describe('Becomes request.scheme.'),
    headers: z
      .record(headerName, z.union([z.string(), z.number(), z.boolean()], expected('text')))
      .default({})
      .describe('Request headers.'),
    body: z.unknown().optional().describe('Text is sent as it stands, anything else as JSON.'),
    source: z
      .union([address, source], expected(`${ADDRESS_FORM}, or a mapping with address and principal`))
      .optional()
      .describe('The client: an address, or a mapping.'),
    context: z.record(z.string(), z.string()).default({}).describe("Envoy's context extensions."),
  })
  .describe('The request.');
export type SampleRequest = z.output<typeof sampleRequest>;

export const standIn = z
  .strictObject({
    authenticator: resourceName.describe('The Authenticator that vouches for the caller, or anonymous.'),
    claims: z.record(z.string(), z.unknown()).optional().describe("The token's claims. A null leaves one out."),
    consumer: consumerId.optional().describe('The id of the Consumer whose key or signing secret is used.'),
    key: z
      .string(expected('text; quote a name or id that looks like a number'))
      .min(1)
      .optional()
      .describe("The name or id of that Consumer's API key. Default: its only valid key, else none."),
  })
  .describe("Stands in for a credential's signature. Everything else is checked as usual.");

/** This has the shape of `RawRequest`, which the configuration layer may not import. */
export interface SampledRequest extends Record<'method' | 'scheme' | 'host' | 'target' | 'peer' | 'principal', string> {
  readonly headers: Map<string, string>;
  readonly body: string;
  readonly isBodyComplete: true;
  readonly context: Map<string, string>;
}

/** Gives the request as Envoy would describe it, pseudo-headers included. */
export function toRawRequest(sample: SampleRequest): SampledRequest {
  const { method, scheme, path: target, body = '' } = sample;
  const headers = new Map<string, string>();
  for (const [given, value] of Object.entries(sample.headers)) {
    const name = given.toLowerCase();
    headers.set(name, headers.has(name) ? `${headers.get(name)},${value}` : String(value));
  }
  if (typeof body !== 'string' && !headers.has('content-type')) headers.set('content-type', 'application/json');
  const host = sample.host ?? headers.get('host') ?? 'localhost';
  headers.delete('host');
  headers.set(':method', method).set(':scheme', scheme).set(':authority', host).set(':path', target);
  const client = typeof sample.source === 'string' ? { address: sample.source } : sample.source;
  return {
    method,
    scheme,
    host,
    target,
    headers,
    body: typeof body === 'string' ? body : stringifyExactJson(body),
    isBodyComplete: true,
    peer: client?.address ?? '127.0.0.1',
    principal: client?.principal ?? '',
    context: new Map(Object.entries(sample.context)),
  };
}
