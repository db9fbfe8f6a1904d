import * as z from 'zod';
import { callerRuleFields } from './caller-rules.js';
import { text } from './fields.js';
import { remoteFields } from './remote-fields.js';

export const serviceAccount = z
  .strictObject({
    audiences: z.array(text).min(1).describe("The token must be for one of these, by the API server's answer."),
    ...remoteFields,
    ...callerRuleFields,
  })
  .describe('Accept Kubernetes service account tokens, by TokenReview.');
export type ServiceAccountSpec = z.output<typeof serviceAccount>;
