import type { CallerRulesSpec } from '../config/schema/caller-rules.js';

const NO_AUDIENCE_CHECK =
  'has no audience check, so a token that this provider made for any other service passes; set audiences';

export function audienceWarnings(spec: CallerRulesSpec & { readonly audiences?: readonly string[] }): string[] {
  // Some providers name the audience of an access token in another claim.
  const isValidated = spec.validations.some(({ expression }) => /\b(aud|azp|client_id)\b/.test(expression));
  return spec.audiences !== undefined || isValidated ? [] : [NO_AUDIENCE_CHECK];
}
