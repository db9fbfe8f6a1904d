import { ConfigError } from '../config/problem.js';
import { skipSecrets } from '../config/secrets.js';
import { parseDocuments } from '../config/yaml/parse.js';
import { loadSnapshot } from '../policy/load.js';
import type { Findings } from './findings.js';
import type { Converter, PeerInput } from './peer.js';
import { printResources } from './print.js';
import { resourcesFor, type OutputOptions } from './resources.js';

/** Loads the resources as `serve` would, so that the user never gets a file that it refuses. */
function checkLoads(resources: readonly object[], findings: Findings): void {
  try {
    loadSnapshot(parseDocuments(printResources(resources), 'output'), { readSecret: skipSecrets });
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    for (const { resource, field, message } of error.problems)
      findings.error({ file: 'output' }, [resource, field, message].filter(Boolean).join(': '));
  }
}

/** Gives the YAML of the resources, or undefined if `findings` holds an error. */
export function convertSources(
  converter: Converter,
  input: PeerInput,
  options: OutputOptions = {},
): string | undefined {
  const { findings } = input;
  const domains = converter(input);
  const resourcesWith = (chosen: OutputOptions): object[] => domains.flatMap((domain) => resourcesFor(domain, chosen));
  if (findings.count('error') === 0) checkLoads(resourcesWith({ ...options, tests: false }), findings);
  return findings.count('error') === 0 ? printResources(resourcesWith(options)) : undefined;
}
