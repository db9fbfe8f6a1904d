import { InvalidArgumentError, type Command } from 'commander';
import type { OverrideSpec } from '../src/config/schema/consumer.js';
import type { ConsumerView } from '../src/registry/view.js';
import { AdminClient, adminPath, type AdminOptions } from './support/admin-client.js';
import { adminCommand, commandGroup, listPages, printDone, withPaging } from './support/admin-command.js';
import type { ListOptions } from './support/admin-command.js';
import { repeatable } from './support/flags.js';
import { addOverride, formatOverride } from './support/override-flag.js';
import { printJson, printTable } from './support/table.js';

interface ProfileOptions extends AdminOptions {
  readonly plan?: string | false;
  readonly since?: string;
  readonly planSince?: string;
  readonly scope?: string[];
  readonly scopes?: boolean;
  readonly attribute?: [string, unknown][];
  readonly override?: OverrideSpec[];
  readonly overrides?: boolean;
  readonly removeOverride?: string[];
}

/** JSON would send infinity as null, which removes the attribute. The server refuses other oversized numbers. */
function refuseInfinity(_: string, value: unknown): unknown {
  if (value === Infinity || value === -Infinity) throw new RangeError('the number is too large');
  return value;
}

function addAttribute(text: string, earlier: [string, unknown][] = []): [string, unknown][] {
  const [, name, isJson, value = ''] = /^([^=]+?)(:?)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('It must be NAME=TEXT or NAME:=JSON.');
  try {
    return [...earlier, [name, isJson ? JSON.parse(value, refuseInfinity) : value]];
  } catch {
    throw new InvalidArgumentError('What follows := must be JSON, with numbers that a double can hold.');
  }
}

function withProfile(command: Command): Command {
  return command
    .argument('<id>', "the consumer's id")
    .option('--plan <name>', "the consumer's Plan")
    .option('--since <time>', 'when the consumer registered, such as "2026-01-15T09:30:00Z"')
    .option('--plan-since <time>', 'when the consumer joined its plan')
    .option('--scope <name>', "one of the consumer's scopes; repeat the flag to give the whole list", repeatable)
    .option('--attribute <name=text>', 'a text attribute, or "NAME:=JSON" for any other type; repeatable', addAttribute)
    .option(
      '--override <name=limit>',
      'override the size of the limits with this name; ",burst=N" and ",expiresAt=TIME" may follow; repeatable',
      addOverride,
    );
}

function profileOf({ plan, since, planSince, scope, scopes, attribute }: ProfileOptions): object {
  return {
    plan: plan === false ? null : plan,
    since,
    planSince,
    scopes: scope ?? (scopes === false ? [] : undefined),
    attributes: attribute && Object.fromEntries(attribute),
  };
}

function overrideChangesOf({ override, overrides, removeOverride }: ProfileOptions): object {
  return { overrides: overrides === false ? [] : undefined, setOverrides: override, removeOverrides: removeOverride };
}

const statusOf = ({ suspended }: ConsumerView): string => (suspended ? 'suspended' : 'active');

async function callAndShow(options: AdminOptions, method: string, path: string, body?: object): Promise<void> {
  const consumer = await new AdminClient(options.adminUrl).call<ConsumerView>(method, path, body);
  if (options.json) return printJson(consumer);
  printTable(
    [],
    [
      ['ID', consumer.id],
      ['STATUS', statusOf(consumer)],
      ['SOURCE', consumer.source],
      ['PLAN', consumer.plan],
      ['SINCE', consumer.since],
      ['PLAN SINCE', consumer.planSince],
      ['SCOPES', consumer.scopes.join(' ')],
      ['ATTRIBUTES', JSON.stringify(consumer.attributes)],
      ['OVERRIDES', consumer.overrides?.map(formatOverride).join(' ')],
      ['KEYS', consumer.apiKeys.map(({ id }) => id).join(' ')],
      ['SECRETS', consumer.signingSecrets.map(({ id }) => id).join(' ')],
    ],
  );
}

async function list(options: ListOptions): Promise<void> {
  const consumers = await listPages<ConsumerView>(new AdminClient(options.adminUrl), 'consumers', options);
  if (options.json) return printJson(consumers);
  printTable(
    ['ID', 'PLAN', 'STATUS', 'KEYS', 'SECRETS', 'SOURCE', 'SINCE'],
    consumers.map((own) => {
      const { id, plan, apiKeys, signingSecrets, source, since } = own;
      return [id, plan, statusOf(own), apiKeys.length, signingSecrets.length, source, since];
    }),
  );
}

async function remove(id: string, options: AdminOptions): Promise<void> {
  await new AdminClient(options.adminUrl).call('DELETE', adminPath`/v1/consumers/${id}`);
  printDone(options, { deleted: id }, `deleted ${id}, with its keys and secrets`);
}

export function consumerCommand(): Command {
  const onOne = (name: string, description: string): Command =>
    adminCommand(name, description, `consumer ${name} acme`).argument('<id>', "the consumer's id");
  const patch = (id: string, options: AdminOptions, fields: object): Promise<void> =>
    callAndShow(options, 'PATCH', adminPath`/v1/consumers/${id}`, fields);
  const creating = 'consumer create acme --plan free --scope read --attribute tenant=t-17';
  const updating = [
    'consumer update acme --plan pro',
    'consumer update acme --override month=50000',
    'consumer update acme --attribute tenant:=null',
  ];

  return commandGroup('consumer', 'create, show, change and delete consumers', creating, [
    withProfile(adminCommand('create', 'create a consumer', creating)).action((id: string, options: ProfileOptions) =>
      callAndShow(options, 'POST', '/v1/consumers', { id, ...profileOf(options), overrides: options.override }),
    ),
    withPaging(adminCommand('list', 'list consumers', 'consumer list --all')).action(list),
    onOne('get', 'show a consumer').action((id: string, options: AdminOptions) =>
      callAndShow(options, 'GET', adminPath`/v1/consumers/${id}`),
    ),
    withProfile(
      adminCommand(
        'update',
        'change the given fields of a consumer; "--attribute NAME:=null" removes an attribute',
        ...updating,
      ),
    )
      .option('--no-plan', 'take the consumer off its plan')
      .option('--no-scopes', "remove all of the consumer's scopes")
      .option('--remove-override <name>', 'remove the override of the limits with this name; repeatable', repeatable)
      .option('--no-overrides', "remove all of the consumer's overrides")
      .action((id: string, options: ProfileOptions) =>
        patch(id, options, { ...profileOf(options), ...overrideChangesOf(options) }),
      ),
    onOne('suspend', "refuse all of a consumer's requests").action((id: string, options: AdminOptions) =>
      patch(id, options, { suspended: true }),
    ),
    onOne('resume', "end a consumer's suspension").action((id: string, options: AdminOptions) =>
      patch(id, options, { suspended: false }),
    ),
    onOne('delete', 'delete a consumer, with its keys and secrets').action(remove),
  ]);
}
