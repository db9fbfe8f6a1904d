import * as z from 'zod';
import { cel, text } from './fields.js';

const claimValidation = z.strictObject({
  expression: cel('Over claims. False is a 401.'),
  message: text.optional().describe('What the client is told.'),
});

/** The fields that say who the caller is, for every kind of Authenticator that has claims. */
export const callerRuleFields = {
  subject: cel('Gives identity.id. Default: the consumer, else claims.sub.').optional(),
  plan: cel("Gives the name of the identity's Plan.").optional(),
  consumer: cel('Gives the id of the Consumer for whom the token stands, or null.').optional(),
  scopes: cel('Gives identity.scopes. Default: the scope, scp and scopes claims.').optional(),
  validations: z.array(claimValidation).default([]).describe('Further checks of the claims.'),
};
export type CallerRulesSpec = z.output<z.ZodObject<typeof callerRuleFields>>;
