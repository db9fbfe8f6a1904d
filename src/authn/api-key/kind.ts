import type { ApiKeySpec } from '../../config/schema/authenticator.js';
import type { CredentialKind } from '../credential-kind.js';
import { ApiKeyAuthenticator } from './api-key-authenticator.js';

export const apiKeyKind: CredentialKind<ApiKeySpec> = {
  compile: ({ prefix }, { name, locations, defaultPlan }) => ({
    authenticator: new ApiKeyAuthenticator(name, locations, prefix, defaultPlan),
  }),

  traits: () => ({
    findsConsumerBy: 'credential',
    needs: undefined,
    warnings: [],
    revocation: { unsupported: 'takes API keys; delete the key instead' },
  }),
};
