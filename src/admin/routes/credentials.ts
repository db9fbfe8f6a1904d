import * as z from 'zod';
import { keyInput, secretInput } from '../../registry/inputs.js';
import { reencryptPage } from '../../registry/reencrypt.js';
import { credentialView, keyView } from '../../registry/view.js';
import { asSent, consumerParams as params, cursor, nextCursor, noContent, problems } from '../context.js';
import type { AdminApp, AdminContext } from '../context.js';

const shownOnce = z.string().optional().describe('Shown this once. Absent for an import.');

const SCHEMAS = {
  addKey: {
    operationId: 'addKey',
    summary: 'Issue, import or rotate an API key',
    params,
    body: asSent(keyInput),
    response: { 201: keyView.extend({ key: shownOnce }), ...problems },
  },
  deleteKey: {
    operationId: 'deleteKey',
    summary: 'Revoke an API key',
    params: params.extend({ keyId: z.string().describe("The key's id.") }),
    response: noContent,
  },
  addSecret: {
    operationId: 'addSecret',
    summary: 'Issue, import or rotate a signing secret',
    params,
    body: asSent(secretInput),
    response: { 201: credentialView.extend({ secret: shownOnce }), ...problems },
  },
  deleteSecret: {
    operationId: 'deleteSecret',
    summary: 'Revoke a signing secret',
    params: params.extend({ secretId: z.string().describe("The secret's id.") }),
    response: noContent,
  },
  reencrypt: {
    operationId: 'reencryptSecrets',
    summary: 'Encrypt the secrets of one page of consumers again, with the first encryption key',
    querystring: z.strictObject({ cursor }),
    response: {
      200: z.object({
        examined: z.int().describe('Consumers.'),
        reencrypted: z.int().describe('Secrets.'),
        unreadable: z.array(z.object({ consumer: z.string(), id: z.string() })).describe('Secrets that no key opens.'),
        nextCursor,
      }),
      ...problems,
    },
  },
};

export function credentialRoutes(app: AdminApp, context: AdminContext): void {
  app.post('/v1/consumers/:id/keys', { schema: SCHEMAS.addKey }, async (request, reply) => {
    const { id: consumer } = request.params;
    const { authenticator, expiresAt, overlap, replaces } = request.body;
    const added = await context.registry().addKey(consumer, request.body);
    const fields = { consumer, keyId: added.id, scopes: added.scopes, authenticator, expiresAt, overlap, replaces };
    context.audit(request, added.key ? 'key.issue' : 'key.import', fields);
    return reply.code(201).send(added);
  });

  app.delete('/v1/consumers/:id/keys/:keyId', { schema: SCHEMAS.deleteKey }, async (request, reply) => {
    const { id: consumer, keyId } = request.params;
    await context.registry().deleteKey(consumer, keyId);
    context.audit(request, 'key.delete', { consumer, keyId });
    return reply.code(204).send();
  });

  app.post('/v1/consumers/:id/secrets', { schema: SCHEMAS.addSecret }, async (request, reply) => {
    const { id: consumer } = request.params;
    const { authenticator, expiresAt, overlap, replaces } = request.body;
    const added = await context.registry().addSecret(consumer, request.body);
    const fields = { consumer, secretId: added.id, authenticator, expiresAt, overlap, replaces };
    context.audit(request, added.secret ? 'secret.issue' : 'secret.import', fields);
    return reply.code(201).send(added);
  });

  app.delete('/v1/consumers/:id/secrets/:secretId', { schema: SCHEMAS.deleteSecret }, async (request, reply) => {
    const { id: consumer, secretId } = request.params;
    await context.registry().deleteSecret(consumer, secretId);
    context.audit(request, 'secret.delete', { consumer, secretId });
    return reply.code(204).send();
  });

  app.post('/v1/reencrypt', { schema: SCHEMAS.reencrypt }, async (request) => {
    const page = await reencryptPage(context.chain().replica, request.query.cursor);
    if (page.reencrypted > 0) context.audit(request, 'secret.reencrypt', { secrets: page.reencrypted });
    return page;
  });
}
