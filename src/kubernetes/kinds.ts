import { API_VERSION } from '../config/schema/fields.js';
import type { ResourceKind } from '../config/schema/resource.js';

export const [GROUP = '', VERSION = ''] = API_VERSION.split('/');

export const PLURALS: Readonly<Record<ResourceKind, string>> = {
  Authenticator: 'authenticators',
  AdmissionPolicy: 'admissionpolicies',
  Plan: 'plans',
  Consumer: 'consumers',
  RateLimitDomain: 'ratelimitdomains',
};

export const KINDS = Object.keys(PLURALS) as ResourceKind[];

/** These kinds came after the first release, so an upgraded cluster may lack their CRD or the right to them. */
export const OPTIONAL_KINDS: readonly ResourceKind[] = ['RateLimitDomain'];

export interface Condition {
  readonly type: string;
  readonly status: 'True' | 'False' | 'Unknown';
  readonly reason: string;
  readonly message: string;
  readonly observedGeneration?: number;
  readonly lastTransitionTime?: string;
}

/** The parts of a custom resource or a Secret that Tollgate reads. */
export interface ClusterObject {
  readonly metadata: {
    readonly name: string;
    readonly uid: string;
    readonly resourceVersion: string;
    readonly creationTimestamp: string;
    /** The generation counts changes of `spec`. A Secret has none. */
    readonly generation?: number;
  };
  readonly spec?: unknown;
  readonly status?: { readonly conditions?: readonly Condition[] };
  readonly data?: Readonly<Record<string, string>>;
}
