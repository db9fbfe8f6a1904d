import { KIND_NAMES, type AuthenticatorSpec, type KindName, type KindSpecs } from '../config/schema/authenticator.js';
import { apiKeyKind } from './api-key/kind.js';
import { clientCertificateKind } from './client-certificate/kind.js';
import type { AuthenticatorTraits, CompiledKind, CompileInput, CredentialKind } from './credential-kind.js';
import { introspectionKind } from './introspection/kind.js';
import { jwtKind } from './jwt/kind.js';
import { serviceAccountKind } from './service-account/kind.js';

/** Every kind of credential, by its field in an Authenticator's spec. The type demands an entry for each field. */
const KINDS: { readonly [Name in KindName]: CredentialKind<KindSpecs[Name]> } = {
  jwt: jwtKind,
  apiKey: apiKeyKind,
  introspection: introspectionKind,
  clientCertificate: clientCertificateKind,
  serviceAccount: serviceAccountKind,
};

/** A kind, applied to one Authenticator's settings for it. */
interface ConfiguredKind {
  readonly field: KindName;
  compile(input: CompileInput): CompiledKind;
  traits(): AuthenticatorTraits;
}

function configure<Name extends KindName>(field: Name, spec: KindSpecs[Name]): ConfiguredKind {
  const kind = KINDS[field];
  return { field, compile: (input) => kind.compile(spec, input), traits: () => kind.traits(spec) };
}

export function kindOf(spec: AuthenticatorSpec): ConfiguredKind {
  for (const field of KIND_NAMES) {
    const settings = spec[field];
    if (settings !== undefined) return configure(field, settings);
  }
  throw new Error('the schema let through an Authenticator of no kind');
}
