import type { ConvertedDomain, Converter, PeerInput } from '../peer.js';
import { formatPlace, type Place } from '../source.js';
import { readFile } from './file.js';
import { pathsOf } from './paths.js';
import { ruleFor } from './rules.js';
import { readSettings, type Settings } from './settings.js';
import { stepsFor } from './steps.js';
import { Level } from './tree.js';

interface Domain {
  readonly places: Place[];
  readonly root: Level;
}

function loadDomains({ sources, findings }: PeerInput, settings: Settings): Map<string, Domain> {
  const domains = new Map<string, Domain>();
  for (const source of sources) {
    const file = readFile(source, findings);
    if (file === undefined) continue;
    const { places, root } = domains.get(file.domain) ?? { places: [], root: new Level() };
    const [first] = places;
    if (file.domain === '') findings.error(file.place, 'the file needs a domain');
    else if (first && !settings.mergesDomains) {
      const hint = 'if ratelimit merges them, add --env MERGE_DOMAIN_CONFIG=true';
      findings.error(file.place, `the domain "${file.domain}" stands at ${formatPlace(first)} already; ${hint}`);
    } else domains.set(file.domain, { places: [...places, file.place], root: root.add(file.descriptors, findings) });
  }
  return domains;
}

export const convertRatelimit: Converter = (input) => {
  const settings = readSettings(input);
  const domains = loadDomains(input, settings);
  if (input.findings.count('error') > 0) return [];
  return [...domains].map(([domain, { places, root }]): ConvertedDomain => {
    const paths = pathsOf(root, input.findings);
    const descriptors = paths.map((path) => ruleFor(path, settings, input.findings));
    return {
      domain,
      comments: [
        ...places.map((place) => `Converted from envoyproxy/ratelimit's ${formatPlace(place)}.`),
        "A limit's name is part of its counters' keys, so renaming it starts them afresh.",
      ],
      spec: { action: settings.shadowMode ? 'Warn' : undefined, descriptors },
      steps: stepsFor(domain, root, paths, settings),
    };
  });
};
