import * as z from 'zod';
import { cel, text } from './fields.js';

const claimValidation = z.strictObject({
  expression: cel('The request gets 401 unless this CEL expression is true.'),
  message: text.optional().describe('The client gets this message when the check fails.'),
});

/** The fields that say who the caller is, for every kind of Authenticator that has claims. */
export const callerRuleFields = {
  subject: cel("This CEL expression gives `identity.id`. The default is the Consumer's id, else `sub`.").optional(),
  plan: cel(
    "This CEL expression gives the name of the caller's Plan. " +
      "The Consumer's plan comes before it, and `defaultPlan` after it.",
  ).optional(),
  consumer: cel(
    'This CEL expression gives the id of the Consumer that the caller acts as, or null for none.',
  ).optional(),
  scopes: cel(
    'This CEL expression gives `identity.scopes`, as a list or as text with spaces between the scopes. ' +
      'The default is the claims `scope`, `scp` and `scopes`.',
  ).optional(),
  validations: z.array(claimValidation).default([]).describe('The claims must also pass all of these checks.'),
};
export type CallerRulesSpec = z.output<z.ZodObject<typeof callerRuleFields>>;
