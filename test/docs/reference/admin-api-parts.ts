import { code, table } from '../generated.js';
import { oneOf } from './help-text.js';

interface Parameter {
  name: string;
  in: 'path' | 'query';
  required?: boolean;
  description?: string;
  schema: { default?: string | number; enum?: string[] };
}

export interface Operation {
  /** The method and the path. */
  route: string;
  operationId: string;
  summary?: string;
  parameters?: Parameter[];
}

/** The commands that a user would run in place of each operation. */
export const COMMANDS_BY_OPERATION: Record<string, string[]> = {
  listConsumers: ['consumer list'],
  createConsumer: ['consumer create'],
  getConsumer: ['consumer get', 'key list', 'secret list'],
  putConsumer: [],
  patchConsumer: ['consumer update', 'consumer suspend', 'consumer resume'],
  deleteConsumer: ['consumer delete'],
  addKey: ['key issue', 'key import', 'key rotate'],
  deleteKey: ['key revoke'],
  addSecret: ['secret issue', 'secret import', 'secret rotate'],
  deleteSecret: ['secret revoke'],
  reencryptSecrets: ['secret reencrypt'],
  getUsage: ['usage'],
  resetUsage: ['usage'],
  getReport: ['report'],
  revoke: ['revoke token', 'revoke subject'],
  listRevocations: ['revoke list'],
  liftRevocation: ['revoke lift'],
  export: ['export'],
  import: ['import'],
  explain: ['explain'],
};

export function operationsOf(openapi: {
  paths: Record<string, Record<string, Omit<Operation, 'route'>>>;
}): Operation[] {
  return Object.entries(openapi.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, route: `${method.toUpperCase()} ${path}` })),
  );
}

function routeTable(operations: Operation[]): string {
  const rows = operations.map(({ route, summary = '', operationId }) => [
    code(route),
    summary,
    (COMMANDS_BY_OPERATION[operationId] ?? []).map(code).join(', '),
  ]);
  return table(['Route', 'What it does', 'Commands'], rows);
}

function cellsOf({ name, required, description, schema }: Parameter): string[] {
  const meaning = [description, required && 'Required.', schema.enum && `One of ${oneOf(schema.enum)}.`];
  return [
    code(name),
    schema.default === undefined ? '' : code(String(schema.default)),
    meaning.filter(Boolean).join(' ').replace(/\.$/, ''),
  ];
}

/** A parameter that several routes have gets one row, which names them. */
function queryTable(operations: Operation[]): string {
  const rows = new Map<string, { cells: string[]; routes: string[] }>();
  for (const { route, parameters = [] } of operations) {
    for (const cells of parameters.filter((parameter) => parameter.in === 'query').map(cellsOf))
      rows.set(cells.join(), { cells, routes: [...(rows.get(cells.join())?.routes ?? []), code(route)] });
  }
  return table(
    ['Routes', 'Parameter', 'Default', 'Meaning'],
    Array.from(rows.values(), ({ cells, routes }) => [routes.join(', '), ...cells]),
  );
}

/** The generated parts of the admin API's page, by name. */
export function adminApiParts(operations: Operation[]): Record<string, string> {
  return { routes: routeTable(operations), 'query parameters': queryTable(operations) };
}
