import { Denial } from '../../common/denial.js';
import { digestOf } from '../../common/digest.js';
import type { Log } from '../../common/log.js';
import type { Request } from '../../http/request.js';
import { invalidToken, type Authenticator, type Outcome, type StandIn } from '../authenticator.js';
import type { Credential } from '../credential.js';
import { NONCE_MARGIN_MS, type Identity } from '../identity.js';
import { readLocation } from '../read-location.js';
import { bindingOf, hasConfirmation } from './binding.js';
import { checkProof, invalidProof } from './dpop-proof.js';
import { takesDpop } from './locations.js';
import { ProofKeys } from './proof-key.js';

const PROOF_NONCE_PREFIX = 'dpop:';
const NOT_BOUND = invalidToken(
  'the token must be bound to a DPoP key or a client certificate',
  'it has no cnf, and proofOfPossession is Required',
);
const NEEDS_DPOP_SCHEME = invalidToken('the token is bound to a key, so it needs the DPoP scheme and a proof');
const NOT_A_DPOP_TOKEN = invalidToken('the token is not bound to a key, so it cannot use the DPoP scheme');
const PROOF_REPLAYED = invalidProof('the DPoP proof has already been used');

/** The store reports every spent nonce as a replayed token. This names the proof, if the nonce was a proof's. */
export function namingReplayedProof(denial: Denial, { nonce }: Identity): Denial {
  return denial.code === 'token_replayed' && nonce?.id.startsWith(PROOF_NONCE_PREFIX) ? PROOF_REPLAYED : denial;
}

function checkCertificate(thumbprint: string, { certificate, raw }: Request): Denial | undefined {
  if (certificate?.thumbprint === thumbprint) return undefined;
  if (certificate !== undefined) {
    const reason = `the peer's certificate has the thumbprint ${certificate.thumbprint}`;
    return invalidToken('the token is bound to another client certificate', reason);
  }
  return invalidToken(
    'the token is bound to a client certificate, and the request has none',
    raw.principal === ''
      ? 'Envoy reported no certificate; it must end mutual TLS itself, and ask Tollgate over gRPC'
      : 'Envoy named the peer, but sent no certificate; set include_peer_certificate in its ext_authz filter',
  );
}

function cameWithDpopScheme(token: Credential, { locations = [] }: Authenticator, request: Request): boolean {
  return locations.some((location) => takesDpop(location) && token.equals(readLocation(request, location)));
}

/** A stand-in needs no proof or certificate. It counts as bound unless its claims say `cnf: null`. */
function checkStandIn(identity: Identity, isRequired: boolean, standIn: StandIn | undefined): Identity | Denial {
  const binding = bindingOf(identity.claims);
  if (binding instanceof Denial) return binding;
  return isRequired && standIn?.claims?.cnf === null ? NOT_BOUND : identity;
}

/**
 * Checks that the sender of a token holds what the token is bound to. It runs on each request, after the authenticator,
 * so no cache of tokens can skip it.
 */
export class PossessionChecker {
  private readonly keys = new ProofKeys();
  /** These are names, so that a reload does not repeat the warning. */
  private readonly warned = new Set<string>();

  constructor(private readonly log: Log) {}

  /** Returns the identity, with a nonce to spend if the request has a proof. A stand-in has no `token`. */
  check(
    identity: Identity,
    authenticator: Authenticator | undefined,
    token: Credential | undefined,
    request: Request,
    standIn: StandIn | undefined,
  ): Outcome {
    if (authenticator?.proofOfPossession === undefined) return identity;
    const { proofOfPossession } = authenticator;
    if (proofOfPossession === 'Ignore') {
      if (token && hasConfirmation(identity.claims)) this.warnOfIgnoredBinding(authenticator);
      return identity;
    }
    const isRequired = proofOfPossession === 'Required';
    if (standIn && !token) return checkStandIn(identity, isRequired, standIn);

    const binding = bindingOf(identity.claims);
    if (binding instanceof Denial) return binding;
    if (binding === undefined && isRequired) return NOT_BOUND;
    const { certificateThumbprint, keyThumbprint } = binding ?? {};
    const denial = certificateThumbprint === undefined ? undefined : checkCertificate(certificateThumbprint, request);
    if (denial) return denial;
    const isDpop = token !== undefined && cameWithDpopScheme(token, authenticator, request);
    if (keyThumbprint === undefined) return isDpop ? NOT_A_DPOP_TOKEN : identity;
    return isDpop ? this.withProof(identity, token, keyThumbprint, request) : NEEDS_DPOP_SCHEME;
  }

  private async withProof(
    identity: Identity,
    token: Credential,
    keyThumbprint: string,
    request: Request,
  ): Promise<Identity | Denial> {
    const proof = await checkProof(request, token, keyThumbprint, this.keys);
    if (proof instanceof Denial) return proof;
    // A proof is good for one token only, so spending a single-use token spends its proof too.
    if (identity.nonce) return identity;
    const id = PROOF_NONCE_PREFIX + digestOf([keyThumbprint, proof.jti]);
    const keepMs = Math.ceil(proof.untilMs - request.timeMs) + NONCE_MARGIN_MS;
    return { ...identity, nonce: { callerHash: identity.callerHash, id, keepMs } };
  }

  private warnOfIgnoredBinding(authenticator: Authenticator): void {
    if (this.warned.has(authenticator.name)) return;
    this.warned.add(authenticator.name);
    this.log.warn(
      { authenticator: authenticator.name, cure: 'set proofOfPossession: IfBound; see docs/bound-tokens.md' },
      'a bound token was taken as a plain bearer token, so whoever steals it can use it',
    );
  }
}
