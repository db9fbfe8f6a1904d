import { hash, timingSafeEqual } from 'node:crypto';
import swagger from '@fastify/swagger';
import fastify, { type FastifyReply, type FastifyRequest, type FastifySchemaCompiler } from 'fastify';
import { jsonSchemaTransform, serializerCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod';
import type * as z from 'zod';
import type { Chain } from '../admission/chain.js';
import { parseExactJson } from '../common/exact-json.js';
import { check } from '../config/schema/check.js';
import { invalidField, invalidFields } from '../registry/refusal.js';
import { AdminContext, type AdminApp } from './context.js';
import { causeOf, problemOf, sendProblem } from './problem.js';
import { consumerRoutes } from './routes/consumers.js';
import { credentialRoutes } from './routes/credentials.js';
import { explainRoute } from './routes/explain.js';
import { reportRoute } from './routes/report.js';
import { revocationRoutes } from './routes/revocations.js';
import { transferRoutes } from './routes/transfer.js';
import { usageRoutes } from './routes/usage.js';
import { MAX_BODY_BYTES } from './transfer/format.js';

const OPENAPI_PATH = '/openapi.json';
/** This leaves room for the longest consumer id, percent-encoded. */
const MAX_PARAM_LENGTH = 4096;

export interface AdminAppOptions {
  /** The admin token. A function is called for each request, so that the token can be rotated. */
  readonly token: string | (() => string);
  readonly version: string;
  readonly chain: () => Chain;
}

const validatorCompiler: FastifySchemaCompiler<z.ZodType> =
  ({ schema, httpPart }) =>
  (data: unknown) => {
    if (httpPart === 'body' && data === null) return { error: invalidField([], 'the request needs a JSON body') };
    const { value, mistakes } = check(schema, data);
    if (mistakes) return { error: invalidFields(mistakes) };
    return { value: httpPart === 'body' ? data : value };
  };

/**
 * Parses a body as JSON whatever its content type, so that `curl -d` works. This allows no cross-site request forgery,
 * because the token is not a cookie and a web form cannot send it.
 */
function parseJson(_: FastifyRequest, body: Buffer): Promise<unknown> {
  try {
    return Promise.resolve(
      body.length === 0 ? null : parseExactJson(new TextDecoder('utf-8', { fatal: true }).decode(body)),
    );
  } catch {
    // The parser's own message would quote the body, which may hold a secret.
    return Promise.reject(invalidField([], 'the body is not valid JSON in UTF-8'));
  }
}

function requireToken(app: AdminApp, { token, chain }: AdminAppOptions): void {
  app.addHook('onRequest', (request, reply, proceed) => {
    void reply.header('cache-control', 'no-store');
    if (request.routeOptions.url === OPENAPI_PATH) return proceed();
    const given = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
    const { store, log } = chain().replica;
    // Digests are compared because they have equal lengths, so the timing does not reveal the token's length.
    const wanted = hash('sha256', typeof token === 'string' ? token : token(), 'buffer');
    if (timingSafeEqual(hash('sha256', given, 'buffer'), wanted)) {
      if (!store.shared) void reply.header('tollgate-store', 'in-process');
      return proceed();
    }
    log.warn({ client: request.ip }, 'admin request without the right token');
    const detail = given === '' ? 'send the admin token as Authorization: Bearer' : 'the admin token is wrong';
    sendProblem(reply.header('www-authenticate', 'Bearer'), { status: 401, code: 'unauthorized', detail });
  });
}

function answerError(error: Error, request: FastifyRequest, reply: FastifyReply, chain: Chain): void {
  const problem = problemOf(error) ?? { status: 500, code: 'internal_error', detail: "see the server's log" };
  if (problem.status >= 500) {
    // A change that failed with a 5xx may still have been written, so it is logged for whoever reads the audit lines.
    const cause = causeOf(error);
    const fields = { method: request.method, route: request.routeOptions.url, params: request.params, cause };
    chain.replica.log.error({ ...fields, client: request.ip }, 'admin request failed');
  }
  sendProblem(reply, problem);
}

/** Builds the admin API. The caller passes each request to its `routing`. */
export async function createAdminApp(options: AdminAppOptions): Promise<AdminApp> {
  const app = fastify({
    bodyLimit: MAX_BODY_BYTES,
    exposeHeadRoutes: false,
    routerOptions: { maxParamLength: MAX_PARAM_LENGTH },
    frameworkErrors: (_, __, reply) => {
      sendProblem(reply, { status: 400, code: 'invalid_request', detail: 'the URL is malformed or too long' });
    },
  }).withTypeProvider<ZodTypeProvider>();
  app.setValidatorCompiler(validatorCompiler);
  app.setSerializerCompiler(serializerCompiler);
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, parseJson);
  app.setErrorHandler<Error>((error, request, reply) => answerError(error, request, reply, options.chain()));
  app.setNotFoundHandler((_, reply) => {
    sendProblem(reply, { status: 404, code: 'no_route', detail: `there is no such route; see ${OPENAPI_PATH}` });
  });
  requireToken(app, options);

  await app.register(swagger, {
    transform: jsonSchemaTransform,
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Tollgate admin API', version: options.version },
      components: { securitySchemes: { adminToken: { type: 'http', scheme: 'bearer' } } },
      security: [{ adminToken: [] }],
    },
  });
  app.get(OPENAPI_PATH, { schema: { hide: true } }, () => app.swagger());
  const context = new AdminContext(options.chain);
  const groups = [
    consumerRoutes,
    credentialRoutes,
    usageRoutes,
    reportRoute,
    revocationRoutes,
    transferRoutes,
    explainRoute,
  ];
  for (const addRoutes of groups) addRoutes(app, context);
  await app.ready();
  return app;
}
