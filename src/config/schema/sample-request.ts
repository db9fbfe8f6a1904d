import { isIP } from 'node:net';
import * as z from 'zod';
import { stringifyExactJson } from '../../common/exact-json.js';
import { consumerId } from './consumer.js';
import { expected, headerName, resourceName } from './fields.js';

const ADDRESS_FORM = 'an IP address, such as 203.0.113.7';
const address = z.string(expected(ADDRESS_FORM)).refine((given) => isIP(given) !== 0, `must be ${ADDRESS_FORM}`);

const source = z.strictObject({
  address: address.optional().describe("Envoy's peer has this IP address. The default is `127.0.0.1`."),
  principal: z.string().optional().describe("The peer's client certificate has this identity."),
});

/** A request as a user describes it, in a step of a Test or to `explain`. */
export const sampleRequest = z
  .strictObject({
    method: z.string().default('GET').describe('The request has this HTTP method.'),
    path: z.string().describe('The request has this path, which may include a query.'),
    host: z
      .string()
      .optional()
      .describe('The request is for this host. The default is the `host` header, else `localhost`.'),
    scheme: z.enum(['http', 'https']).default('http').describe('The request has this scheme.'),
    headers: z
      .record(headerName, z.union([z.string(), z.number(), z.boolean()], expected('text')))
      .default({})
      .describe('The request has these headers.'),
    body: z
      .unknown()
      .optional()
      .describe('The request has this body. Text is sent as it is, and anything else as JSON.'),
    source: z
      .union([address, source], expected(`${ADDRESS_FORM}, or a mapping with address and principal`))
      .optional()
      .describe(
        'The request comes from this client. Give its IP address, or a mapping with `address` and `principal`.',
      ),
    context: z
      .record(z.string(), z.string())
      .default({})
      .describe('Envoy sends these context extensions for the route.'),
  })
  .describe('The step sends this request.');
export type SampleRequest = z.output<typeof sampleRequest>;

export const standIn = z
  .strictObject({
    authenticator: resourceName.describe(
      'The Authenticator of this name accepts the caller. It can also be `anonymous`.',
    ),
    claims: z
      .record(z.string(), z.unknown())
      .optional()
      .describe(
        'The token has these claims. ' +
          'Tollgate fills in the registered claims that the Authenticator requires, and null leaves one out.',
      ),
    consumer: consumerId.optional().describe('The API key or signing secret belongs to the Consumer with this id.'),
    key: z
      .string(expected('text; quote a name or id that looks like a number'))
      .min(1)
      .optional()
      .describe(
        "The caller uses the Consumer's API key with this name or id. The default is its only valid key, else none.",
      ),
  })
  .describe(
    'The request comes from this caller, with no real credential. ' +
      'Only the check of the signature or key is skipped.',
  );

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
