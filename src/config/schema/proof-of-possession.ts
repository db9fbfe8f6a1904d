import * as z from 'zod';

export const proofOfPossession = z
  .enum(['Ignore', 'IfBound', 'Required'])
  .default('Ignore')
  .describe(
    'With `IfBound`, a token that its `cnf` claim binds to a key needs its DPoP proof or client ' +
      'certificate. `Required` also refuses tokens that are not bound. `Ignore` checks no binding.',
  );
export type ProofOfPossession = z.output<typeof proofOfPossession>;
