import type { Findings } from './findings.js';
import type { Source } from './source.js';

export interface PeerInput {
  readonly sources: readonly Source[];
  /** The peer's own environment variables, from `--env`. */
  readonly env: ReadonlyMap<string, string>;
  readonly findings: Findings;
}

/** Any object within `spec` or `test` may be wrapped in `commented`. Fields that are undefined are left out. */
export interface ConvertedDomain {
  /** The name by which Envoy asks for the domain. */
  readonly domain: string;
  /** Lines to print above the resource. */
  readonly comments: readonly string[];
  /** The RateLimitDomain's spec, without `domain`. */
  readonly spec: object;
  /** The steps of a Test, worked out from what the peer would answer. Without any, no Test is printed. */
  readonly steps: readonly object[];
}

/** Reports to `findings` what it cannot read or keep. */
export type Converter = (input: PeerInput) => ConvertedDomain[];
