import * as z from 'zod';
import { callerRuleFields } from './caller-rules.js';
import { cel, secretSource, text } from './fields.js';
import { proofOfPossession } from './proof-of-possession.js';
import { remoteFields } from './remote-fields.js';

export const introspection = z
  .strictObject({
    url: text.describe(
      "This is the URL of the provider's introspection endpoint. It needs TLS, unless the host is loopback.",
    ),
    clientId: text.describe('Tollgate authenticates to the provider as the OAuth client with this id.'),
    clientSecret: secretSource.describe('This is the secret of the OAuth client.'),
    ca: secretSource
      .optional()
      .describe(
        'Tollgate trusts these PEM certificates when it calls the endpoint. ' +
          "The default is the system's certificates.",
      ),
    audiences: z
      .array(text)
      .min(1)
      .optional()
      .describe("The `aud` in the provider's answer must hold one of these. The default is any audience."),
    issuers: z
      .array(text)
      .min(1)
      .optional()
      .describe("The `iss` in the provider's answer must be one of these. The default is any issuer."),
    ...remoteFields,
    proofOfPossession,
    ...callerRuleFields,
    subject: cel(
      'This CEL expression gives `identity.id`. ' +
        "Without it, a client's own token, which has no `sub` or `username`, gets its `client_id`. " +
        "The default is the Consumer's id, else `sub`.",
    ).optional(),
  })
  .describe('The Authenticator accepts opaque OAuth access tokens, by asking their provider about each (RFC 7662).');
export type IntrospectionSpec = z.output<typeof introspection>;
