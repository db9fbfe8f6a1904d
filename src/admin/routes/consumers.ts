import * as z from 'zod';
import { consumerInput, consumerPatch } from '../../registry/inputs.js';
import { newConsumerInput } from '../../registry/consumer-registry.js';
import { consumerView, type ConsumerView } from '../../registry/view.js';
import { asSent, consumerParams as params, nextCursor, noContent, pageQuery, problems } from '../context.js';
import type { AdminApp, AdminContext } from '../context.js';

const PATH = '/v1/consumers/:id';

const SCHEMAS = {
  list: {
    operationId: 'listConsumers',
    summary: 'List the declared consumers, then the stored ones, each sorted by id',
    querystring: pageQuery,
    response: { 200: z.object({ consumers: z.array(consumerView), nextCursor }), ...problems },
  },
  create: {
    operationId: 'createConsumer',
    summary: 'Create a consumer, or answer 409 if its id is taken',
    body: asSent(newConsumerInput),
    response: { 201: consumerView, ...problems },
  },
  get: {
    operationId: 'getConsumer',
    summary: 'Read a consumer, with its key hashes and secret ids',
    params,
    response: { 200: consumerView, ...problems },
  },
  put: {
    operationId: 'putConsumer',
    summary: 'Create (201) or replace (200) a consumer',
    description: 'The consumer keeps its keys and secrets. It also keeps since and overrides, unless they are given.',
    params,
    body: asSent(consumerInput),
    response: { 200: consumerView, 201: consumerView, ...problems },
  },
  patch: {
    operationId: 'patchConsumer',
    summary: 'Change the given fields of a consumer',
    params,
    body: asSent(consumerPatch),
    response: { 200: consumerView, ...problems },
  },
  delete: {
    operationId: 'deleteConsumer',
    summary: 'Delete a consumer, with its keys and secrets',
    params,
    response: noContent,
  },
};

/** Attributes stay out of the log: they may be personal. */
function auditFields({
  id,
  plan,
  suspended,
  scopes,
  overrides,
  apiKeys,
  signingSecrets,
}: ConsumerView): Record<string, unknown> {
  const [keyIds, secretIds] = [apiKeys, signingSecrets].map((list) => list.map((credential) => credential.id));
  return { consumer: id, plan, suspended, scopes, overrides, keyIds, secretIds };
}

export function consumerRoutes(app: AdminApp, context: AdminContext): void {
  app.get('/v1/consumers', { schema: SCHEMAS.list }, ({ query }) => context.registry().list(query.cursor, query.limit));

  app.post('/v1/consumers', { schema: SCHEMAS.create }, async (request, reply) => {
    const consumer = await context.registry().create(request.body);
    context.audit(request, 'consumer.create', auditFields(consumer));
    return reply.code(201).send(consumer);
  });

  app.get(PATH, { schema: SCHEMAS.get }, (request) => context.registry().get(request.params.id));

  app.put(PATH, { schema: SCHEMAS.put }, async (request, reply) => {
    const { consumer, created } = await context.registry().put(request.params.id, request.body);
    context.audit(request, created ? 'consumer.create' : 'consumer.update', auditFields(consumer));
    return reply.code(created ? 201 : 200).send(consumer);
  });

  app.patch(PATH, { schema: SCHEMAS.patch }, async (request) => {
    const consumer = await context.registry().patch(request.params.id, request.body);
    context.audit(request, 'consumer.update', auditFields(consumer));
    return consumer;
  });

  app.delete(PATH, { schema: SCHEMAS.delete }, async (request, reply) => {
    await context.registry().delete(request.params.id);
    context.audit(request, 'consumer.delete', { consumer: request.params.id });
    return reply.code(204).send();
  });
}
