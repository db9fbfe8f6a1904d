import * as z from 'zod';

export const proofOfPossession = z
  .enum(['Ignore', 'IfBound', 'Required'])
  .default('Ignore')
  .describe('IfBound: a token with cnf needs its DPoP proof or client certificate. Required: every token needs cnf.');
export type ProofOfPossession = z.output<typeof proofOfPossession>;
