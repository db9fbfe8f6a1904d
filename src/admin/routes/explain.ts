import { z } from 'zod';
import { explain, explainInput } from '../../explain/explain.js';
import { parseOrRefuse } from '../../registry/refusal.js';
import { asSent, problems, type AdminApp, type AdminContext } from '../context.js';

const schema = {
  operationId: 'explain',
  summary: "Each step of a request's decision; spends nothing",
  body: asSent(explainInput),
  response: { 200: z.unknown().describe('What `tollgate explain --json` prints.'), ...problems },
};

export function explainRoute(app: AdminApp, context: AdminContext): void {
  app.post('/v1/explain', { schema }, ({ body }) => explain(context.chain(), parseOrRefuse(explainInput, body)));
}
