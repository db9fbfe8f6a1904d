import { Command, InvalidArgumentError, Option } from 'commander';
import { UserError } from '../src/common/errors.js';
import { PEERS, type PeerName } from '../src/convert/peers.js';
import { examples } from './support/flags.js';

interface ConvertFlags {
  from: PeerName;
  env?: Map<string, string>;
  audit?: boolean;
  tests: boolean;
  force?: boolean;
}

function variable(text: string, earlier = new Map<string, string>()): Map<string, string> {
  const [, name, value] = /^(\w+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError('It must be NAME=VALUE.');
  return earlier.set(name, value);
}

async function convert(paths: string[], flags: ConvertFlags): Promise<void> {
  const { convertSources } = await import('../src/convert/convert.js');
  const { Findings, formatFinding } = await import('../src/convert/findings.js');
  const { readSources } = await import('../src/convert/read-sources.js');
  const { readInput } = await import('./support/input.js');
  const findings = new Findings();
  const stdin = paths.includes('-') ? await readInput('-', 'the configuration') : undefined;
  const sources = readSources(paths, stdin, findings);
  const input = { sources, env: flags.env ?? new Map<string, string>(), findings };
  const output = convertSources(await PEERS[flags.from](), input, flags);

  for (const finding of findings.all) console.error(formatFinding(finding));
  if (output === undefined) throw new UserError('nothing was converted, because of the errors above');
  if (sources.length === 0) throw new UserError(`found no file and no entry of a ConfigMap in ${paths.join(', ')}`);
  if (findings.count('loosens') > 0 && !flags.force)
    throw new UserError('the result would be looser than the original; mend the lines above, or add --force');
  process.stdout.write(output);
}

export function convertCommand(): Command {
  return new Command('convert')
    .description('convert the configuration of envoyproxy/ratelimit or Limitador into resources and Tests')
    .argument(
      '<path...>',
      'files of that service, folders of them, or manifests with its ConfigMap; "-" is standard input',
    )
    .addOption(
      new Option('--from <service>', 'the service that the configuration was written for; required')
        .choices(Object.keys(PEERS))
        .makeOptionMandatory(),
    )
    .option(
      '--env <name=value>',
      'a variable that the service runs with, such as "MERGE_DOMAIN_CONFIG=true"; repeatable',
      variable,
    )
    .option('--audit', 'put the domains in "Audit", where they refuse nothing, and print no Tests')
    .option('--no-tests', 'leave the Tests out, so that the output suits "kubectl apply"')
    .option('--force', 'print the result even if it lets more calls pass than the original')
    .addHelpText(
      'after',
      examples(
        'tollgate convert --from ratelimit config/ > limits.yaml',
        'kubectl get configmap ratelimit-config -o yaml | tollgate convert --from ratelimit --audit -',
      ),
    )
    .action(convert);
}
