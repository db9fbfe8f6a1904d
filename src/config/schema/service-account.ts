import * as z from 'zod';
import { callerRuleFields } from './caller-rules.js';
import { text } from './fields.js';
import { remoteFields } from './remote-fields.js';

export const serviceAccount = z
  .strictObject({
    audiences: z
      .array(text)
      .min(1)
      .describe('The API server must confirm that the token is for one of these audiences.'),
    ...remoteFields,
    ...callerRuleFields,
  })
  .describe('The Authenticator accepts Kubernetes service account tokens, by asking the API server for a TokenReview.');
export type ServiceAccountSpec = z.output<typeof serviceAccount>;
