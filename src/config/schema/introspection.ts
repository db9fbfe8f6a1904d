import * as z from 'zod';
import { callerRuleFields } from './caller-rules.js';
import { cel, secretSource, text } from './fields.js';
import { proofOfPossession } from './proof-of-possession.js';
import { remoteFields } from './remote-fields.js';

export const introspection = z
  .strictObject({
    url: text.describe("The provider's introspection endpoint. It needs TLS, unless the host is loopback."),
    clientId: text.describe('The OAuth client as which Tollgate asks.'),
    clientSecret: secretSource.describe("That client's secret."),
    ca: secretSource.optional().describe("PEM certificates to trust for the endpoint, in place of the system's."),
    audiences: z.array(text).min(1).optional().describe("The answer's aud must hold one of these."),
    issuers: z.array(text).min(1).optional().describe("The answer's iss must be one of these."),
    ...remoteFields,
    proofOfPossession,
    ...callerRuleFields,
    subject: cel(
      "Gives identity.id. Default: the consumer, else claims.sub, else a client's own client_id.",
    ).optional(),
  })
  .describe('Accept opaque OAuth access tokens, by asking their provider (RFC 7662).');
export type IntrospectionSpec = z.output<typeof introspection>;
