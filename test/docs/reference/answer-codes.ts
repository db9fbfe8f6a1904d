import { readFileSync } from 'node:fs';
import { DENIAL_STATUS, type DenialCode } from '../../../src/common/denial.js';
import { repoPath } from '../../support/index.js';
import { table } from '../generated.js';

const COMMENTED_CODE = /^ {2}\/\*\*((?:(?!\*\/)[^])+)\*\/\n {2}(\w+): \d+,$/gm;

const LINKS: Partial<Record<DenialCode, string>> = {
  invalid_request:
    '[reading the body](policies.md#reading-the-body) and [`has()`](policies.md#has-on-what-is-not-a-map)',
  invalid_token: '[size limits](policies.md#size-limits)',
  invalid_dpop_proof: '[DPoP proofs](bound-tokens.md#dpop-proofs)',
  insufficient_scope: '[required scopes](denials.md#required-scopes)',
};

/** The cause of each code is the comment above it, so the server carries none of this text. */
export function answerCodeTable(): string {
  const comments = readFileSync(repoPath('src/common/denial.ts'), 'utf8').matchAll(COMMENTED_CODE);
  const causes = new Map(Array.from(comments, ([, text, name]) => [name, text!.replace(/\n +\*? ?/g, ' ').trim()]));
  const rows = Object.entries(DENIAL_STATUS).map(([name, status]) => {
    if (!causes.has(name)) throw new Error(`${name} needs a comment in src/common/denial.ts that gives its cause`);
    const link = LINKS[name as DenialCode];
    return [`\`${name}\``, String(status), causes.get(name) + (link ? ` See ${link}.` : '')];
  });
  const ok = ['`ok`', '200', 'The request is allowed, or a policy answers it with `respond` and a status of its own.'];
  return table(['Code', 'Status', 'Cause'], [ok, ...rows]);
}
