import { expect, it } from 'vitest';
import { COMMANDS } from '../../../cmd/command-list.js';
import { createAdminApp } from '../../../src/admin/app.js';
import { expectGenerated } from '../generated.js';
import { adminApiParts, COMMANDS_BY_OPERATION, operationsOf } from './admin-api-parts.js';

const app = await createAdminApp({
  token: 'unused',
  version: '0',
  chain: () => expect.unreachable('the OpenAPI document needs no configuration'),
});
const operations = operationsOf((await app.inject('/openapi.json')).json());

it('docs/admin-api.md is up to date with the OpenAPI document', () =>
  expectGenerated('docs/admin-api.md', adminApiParts(operations)));

it('every route and parameter has a description', () => {
  for (const { route, summary, parameters = [] } of operations) {
    expect(summary, route).toBeTruthy();
    for (const { name, description } of parameters) expect(description, `${route} ${name}`).toBeTruthy();
  }
});

it('every route names its commands, and every client of the admin API is named', () => {
  expect(Object.keys(COMMANDS_BY_OPERATION).sort()).toEqual(operations.map(({ operationId }) => operationId).sort());
  const clients = COMMANDS.map((create) => create())
    .flatMap((command) => [command, ...command.commands])
    .filter(({ options }) => options.some(({ long }) => long === '--admin-url'))
    .map((command) => [command.parent?.name(), command.name()].filter(Boolean).join(' '));
  expect(new Set(Object.values(COMMANDS_BY_OPERATION).flat())).toEqual(new Set(clients));
});
