import * as z from 'zod';
import { admissionPolicySpec } from './admission-policy.js';
import { authenticatorSpec } from './authenticator.js';
import { consumerSpec } from './consumer.js';
import { API_VERSION, resourceName } from './fields.js';
import { planSpec } from './plan.js';
import { rateLimitDomainSpec } from './rate-limit-domain.js';

/** The schema of each kind that `serve` reads. `serve` ignores resources of the kind `Test`. */
export const SPECS = {
  Authenticator: authenticatorSpec,
  AdmissionPolicy: admissionPolicySpec,
  Plan: planSpec,
  Consumer: consumerSpec,
  RateLimitDomain: rateLimitDomainSpec,
};
export type ResourceKind = keyof typeof SPECS;
export type SpecOf<K extends ResourceKind> = z.output<(typeof SPECS)[K]>;

/** Labels and annotations are ignored, so their values may be of any type. A template may leave the mapping empty. */
const tags = z.record(z.string(), z.unknown()).nullish();

/** The metadata that Kubernetes adds is accepted, so that the output of `kubectl get -o yaml` loads as it is. */
const SERVER_FIELDS = [
  ...['uid', 'resourceVersion', 'generation', 'creationTimestamp', 'managedFields', 'finalizers', 'selfLink'],
  ...['ownerReferences', 'generateName', 'deletionTimestamp', 'deletionGracePeriodSeconds'],
];
const serverField = z
  .unknown()
  .optional()
  .describe('Kubernetes adds such fields, and Tollgate ignores them in a file.');

const metadata = z.strictObject({
  ...Object.fromEntries(SERVER_FIELDS.map((name) => [name, serverField])),
  name: resourceName.describe('The name must be unique among the resources of its kind.'),
  namespace: z.string().optional().describe('Tollgate ignores the namespace of a resource in a file.'),
  labels: tags.describe('Tollgate ignores the labels.'),
  annotations: tags.describe('Tollgate ignores the annotations.'),
});

export function resourceSchema<S>(
  kind: string,
  spec: z.ZodType<S>,
): z.ZodType<{ metadata: { name: string }; spec: S }> {
  return z.strictObject({
    apiVersion: z.literal(API_VERSION).describe('Every resource has this version.'),
    kind: z.literal(kind).describe('The kind decides which fields `spec` has.'),
    metadata: metadata.describe('The metadata names the resource.'),
    spec,
    status: z.unknown().optional().describe('Tollgate ignores the status of a resource in a file.'),
    $schema: z
      .string()
      .optional()
      .describe('In a JSON file, this tells an editor where the schema is. Tollgate ignores it.'),
  });
}
