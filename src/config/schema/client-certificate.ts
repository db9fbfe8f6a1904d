import * as z from 'zod';
import { callerRuleFields } from './caller-rules.js';
import { text } from './fields.js';

export const clientCertificate = z
  .strictObject({
    principals: z
      .array(text)
      .min(1)
      .describe('The SPIFFE ids, DNS names or subjects to accept. * is one whole segment, and ** any number.'),
    ...callerRuleFields,
  })
  .describe('Accept the client certificates that Envoy verified.');
export type ClientCertificateSpec = z.output<typeof clientCertificate>;
