import { Denial, policyError } from '../common/denial.js';
import type { MultipleCredentials } from '../config/schema/admission-policy.js';
import type { Request } from '../http/request.js';
import { AFFINITY, invalidToken, type Authenticator } from './authenticator.js';
import { Credential, MAX_CREDENTIAL_LENGTH } from './credential.js';
import { belongsToOtherScheme, readLocation, SEVERAL_CREDENTIALS } from './read-location.js';

export interface PresentedCredential {
  readonly authenticator: Authenticator;
  /** The credential, or a denial if what the client sent cannot be one. */
  readonly credential: Credential | Denial;
  /** Every authenticator that found this credential in one of its places. */
  readonly finders?: readonly Authenticator[];
}

/** What an authenticator found in one of its locations. */
interface Finding {
  readonly authenticator: Authenticator;
  readonly value: string | Denial;
}

const TOO_LONG = invalidToken('the credential is longer than 16 KB');
const DIFFERENT_CREDENTIALS = new Denial(
  SEVERAL_CREDENTIALS.code,
  SEVERAL_CREDENTIALS.detail,
  'to take the first, set multipleCredentials: First in each matching policy that lists authenticators',
);

/** Among the authenticators that found the same text, chooses the one that it is most likely meant for. */
function present({ authenticator, value }: Finding, findings: readonly Finding[]): PresentedCredential {
  if (value instanceof Denial) return { authenticator, credential: value };
  if (value.length > MAX_CREDENTIAL_LENGTH) return { authenticator, credential: TOO_LONG };
  const credential = new Credential(value);
  const finders = findings.filter((finding) => finding.value === value).map((finding) => finding.authenticator);
  const best = finders.reduce((leader, next) =>
    next.affinity(credential) > leader.affinity(credential) ? next : leader,
  );
  // A key without its prefix looks like an opaque token. `preferLocalOwner` tells them apart before any provider is asked.
  const remote =
    best.owns &&
    finders.find((other) => other.isRemote && other !== best && other.affinity(credential) >= AFFINITY.remote);
  const takesOver = remote && best.affinity(credential) < AFFINITY.named;
  return { authenticator: takesOver ? remote : best, credential, finders };
}

function onlyCredential(findings: readonly Finding[]): PresentedCredential | undefined {
  const [first] = findings;
  if (first === undefined) return undefined;
  for (const { authenticator, value } of findings) {
    if (value instanceof Denial) return { authenticator, credential: value };
    if (value !== first.value) return { authenticator, credential: DIFFERENT_CREDENTIALS };
  }
  return present(first, findings);
}

/** A credential in a shared location takes its turn with the authenticator that it is meant for. */
function firstCredential(findings: readonly Finding[]): PresentedCredential | undefined {
  for (const finding of findings) {
    const presented = present(finding, findings);
    if (presented.authenticator === finding.authenticator) return presented;
  }
  return undefined;
}

/** Finds the one credential to check, and the authenticator that will check it. The earlier candidate wins a tie. */
export function findCredential(
  candidates: readonly Authenticator[],
  request: Request,
  multiple: MultipleCredentials,
): PresentedCredential | undefined {
  const findings: Finding[] = [];
  let fallback: PresentedCredential | undefined;
  let emptyPart: PresentedCredential | undefined;

  for (const authenticator of candidates) {
    if (authenticator.locations === undefined) {
      const broken = policyError(`Authenticator/${authenticator.name} is broken`);
      fallback = { authenticator, credential: broken };
      // The request may carry a credential for it, and a later one must not pass in its place.
      if (multiple === 'First') findings.push({ authenticator, value: broken });
    }
    for (const location of authenticator.locations ?? []) {
      const value = readLocation(request, location);
      if (value === undefined || belongsToOtherScheme(location, value, candidates)) continue;
      // Another scheme, or an empty part of Basic, is not final: the header may be for another location or the upstream.
      if (value instanceof Denial && value.code === 'missing_scheme') fallback ??= { authenticator, credential: value };
      else if (value instanceof Denial && value.code === 'missing_credentials')
        emptyPart ??= { authenticator, credential: value };
      else findings.push({ authenticator, value });
    }
  }
  return (multiple === 'First' ? firstCredential(findings) : onlyCredential(findings)) ?? emptyPart ?? fallback;
}
