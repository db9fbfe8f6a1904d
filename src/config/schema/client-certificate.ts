import * as z from 'zod';
import { callerRuleFields } from './caller-rules.js';
import { text } from './fields.js';

export const clientCertificate = z
  .strictObject({
    principals: z
      .array(text)
      .min(1)
      .describe(
        'The certificate must have one of these SPIFFE ids, DNS names or subjects. ' +
          '`*` matches one whole segment, and `**` matches several.',
      ),
    ...callerRuleFields,
  })
  .describe(
    'The Authenticator accepts client certificates that Envoy has verified. ' +
      'It cannot be combined with `credentials` or `resourceMetadata`, and does not work in HTTP mode.',
  );
export type ClientCertificateSpec = z.output<typeof clientCertificate>;
