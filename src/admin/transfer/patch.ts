import type { Resources } from '../../config/resources.js';
import { invalidField } from '../../registry/refusal.js';
import type { PatchLine, ResolvedPatchLine } from './format.js';

function onlyKeyAuthenticator({ Authenticator }: Resources, keyIndex: number): string {
  const names = [...Authenticator.values()].filter(({ spec }) => spec?.apiKey).map(({ name }) => name);
  const [only, second] = names;
  if (only !== undefined && second === undefined) return only;
  const problem =
    only === undefined
      ? 'no Authenticator takes API keys'
      : `is required, since several take API keys: ${names.join(', ')}`;
  throw invalidField(['apiKeys', keyIndex, 'authenticator'], problem);
}

/** Gives each key that names no Authenticator the only one that takes keys. */
export function resolveAuthenticators(line: PatchLine, resources: Resources): ResolvedPatchLine {
  const apiKeys = line.apiKeys.map((key, i) => ({
    ...key,
    authenticator: key.authenticator ?? onlyKeyAuthenticator(resources, i),
  }));
  return { ...line, apiKeys };
}
