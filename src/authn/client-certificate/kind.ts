import type { ClientCertificateSpec } from '../../config/schema/client-certificate.js';
import { ClaimIdentities } from '../claim-identities.js';
import type { CredentialKind } from '../credential-kind.js';
import { CertificateAuthenticator, NOT_ACCEPTED } from './certificate-authenticator.js';
import { PrincipalPattern } from './principal-pattern.js';

const ONLY_BY_SUBJECT = 'cannot be revoked for an Authenticator of client certificates; give only subject';

export const clientCertificateKind: CredentialKind<ClientCertificateSpec> = {
  compile(spec, input) {
    const patterns = spec.principals.map((source, i) => {
      const pattern = new PrincipalPattern(source);
      const mistake = pattern.mistake();
      if (mistake !== undefined) input.context.at('principals', i).report(mistake);
      return pattern;
    });
    const validations = spec.validations.map((each) => ({ ...each, message: each.message ?? NOT_ACCEPTED }));
    const identities = new ClaimIdentities({ ...spec, validations }, input);
    return { authenticator: new CertificateAuthenticator(input.name, patterns, identities) };
  },

  traits: ({ consumer }) => ({
    findsConsumerBy: consumer ? 'claim' : undefined,
    needs: undefined,
    warnings: [],
    revocation: { identify: () => ONLY_BY_SUBJECT, jtiProblem: ONLY_BY_SUBJECT },
  }),
};
