import { Readable } from 'node:stream';
import type { FastifyRequest } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import * as z from 'zod';
import { expected } from '../../config/schema/fields.js';
import { problems, type AdminApp, type AdminContext } from '../context.js';
import { causeOf } from '../problem.js';
import { decodeLines } from '../transfer/decode.js';
import { chooseHeader } from '../transfer/export-header.js';
import { exportLines } from '../transfer/export.js';
import { checkImport } from '../transfer/import.js';

const NDJSON = 'application/x-ndjson';

const flag = z.enum(['true', 'false']).default('false');

const SCHEMAS = {
  export: {
    operationId: 'export',
    summary: 'Stream all stored consumers and revocations',
    response: {
      200: { description: 'A JSON object on each line.', content: { [NDJSON]: { schema: z.unknown() } } },
      ...problems,
    },
  },
  import: {
    operationId: 'import',
    summary: 'Import up to 1 MB of lines; if one is bad, none is written',
    consumes: [NDJSON],
    body: z.unknown().describe('A JSON object on each line.'),
    querystring: z.strictObject({
      dryRun: flag.describe('Check the lines, and write nothing.'),
      force: flag.describe('Accept lines that do not fit the configuration.'),
      firstLine: z.coerce
        .number(expected('a whole number'))
        .int()
        .min(1)
        .default(1)
        .describe("The number that error messages give to the body's first line."),
    }),
    response: { 200: z.object({ consumers: z.int(), revocations: z.int() }), ...problems },
  },
};

function importRoute(app: AdminApp, context: AdminContext): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_: FastifyRequest, body: Buffer) => Promise.resolve(body));
  app.post('/v1/import', { schema: SCHEMAS.import }, async (request) => {
    const { dryRun, force, firstLine } = request.query;
    const options = { force: force === 'true', firstLine };
    const checked = await checkImport(decodeLines(request.body as Buffer), context.chain(), options);
    if (dryRun === 'true') return checked.counts;
    let finished = false;
    try {
      await checked.write();
      finished = true;
    } finally {
      context.audit(request, 'import', { ...checked.counts, ...options, finished });
    }
    return checked.counts;
  });
}

export function transferRoutes(app: AdminApp, context: AdminContext): void {
  app.get('/v1/export', { schema: SCHEMAS.export }, async (request, reply) => {
    const { store, clock, log } = context.chain().replica;
    // This also tests the store: once the first line is sent, an outage can no longer be answered with a 503.
    const header = await chooseHeader(store.records);
    context.audit(request, 'export', {});
    const lines = Readable.from(exportLines(store.records, header, clock()), { objectMode: false });
    lines.on('error', (error) => log.error({ cause: causeOf(error), client: request.ip }, 'an export broke off'));
    return reply.type(NDJSON).send(lines);
  });

  // The import route has its own Fastify scope, because its body is not one JSON value and needs another parser.
  void app.register((scope, _, done) => {
    importRoute(scope.withTypeProvider<ZodTypeProvider>(), context);
    done();
  });
}
