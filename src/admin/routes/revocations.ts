import * as z from 'zod';
import { revocationInput, Revoker } from '../../registry/revoker.js';
import { asSent, nextCursor, noContent, pageQuery, problems, type AdminApp, type AdminContext } from '../context.js';

const PATH = '/v1/revocations';

const revocation = z.object({
  id: z.string(),
  authenticator: z.string(),
  fingerprint: z.string().optional().describe("The SHA-256 of a token's header and claims."),
  subject: z.string().optional(),
  jti: z.string().optional(),
  revokedAt: z.string(),
  expiresAt: z.string().optional().describe('Without one it stays until it is lifted.'),
});

const SCHEMAS = {
  revoke: {
    operationId: 'revoke',
    summary: 'Revoke one JWT, or all that a subject has been issued so far',
    body: asSent(revocationInput),
    response: { 201: revocation, ...problems },
  },
  list: {
    operationId: 'listRevocations',
    summary: 'List the revocations in force',
    querystring: pageQuery,
    response: { 200: z.object({ revocations: z.array(revocation), nextCursor }), ...problems },
  },
  lift: {
    operationId: 'liftRevocation',
    summary: 'Lift a revocation',
    params: z.object({ id: z.string().describe("The revocation's id.") }),
    response: noContent,
  },
};

export function revocationRoutes(app: AdminApp, context: AdminContext): void {
  const revoker = (): Revoker => {
    const { snapshot, replica } = context.chain();
    return new Revoker(snapshot, replica);
  };

  app.post(PATH, { schema: SCHEMAS.revoke }, async (request, reply) => {
    const made = await revoker().revoke(request.body);
    const { id, authenticator, subject, jti, expiresAt } = made;
    context.audit(request, 'revocation.create', { revocationId: id, authenticator, subject, jti, expiresAt });
    return reply.code(201).send(made);
  });

  app.get(PATH, { schema: SCHEMAS.list }, ({ query }) => revoker().list(query.cursor, query.limit));

  app.delete(`${PATH}/:id`, { schema: SCHEMAS.lift }, async (request, reply) => {
    const { id, authenticator, subject, jti } = await revoker().lift(request.params.id);
    context.audit(request, 'revocation.lift', { revocationId: id, authenticator, subject, jti });
    return reply.code(204).send();
  });
}
