import * as z from 'zod';
import { isRecord } from '../../config/schema/walk.js';
import { explainCall, explainCallInput } from '../../explain/explain-call.js';
import { explain, explainInput } from '../../explain/explain.js';
import { parseOrRefuse } from '../../registry/refusal.js';
import { asSent, problems, type AdminApp, type AdminContext } from '../context.js';

const schema = {
  operationId: 'explain',
  summary: 'Explain the decision on a request or rate-limit call, without spending quota',
  // A union would hide which field is wrong, so the handler checks that the body is one or the other.
  body: asSent(explainInput.extend(explainCallInput.shape).partial()),
  response: { 200: z.unknown().describe('What `tollgate explain --json` prints.'), ...problems },
};

export function explainRoute(app: AdminApp, context: AdminContext): void {
  app.post('/v1/explain', { schema }, ({ body }) =>
    isRecord(body) && 'rateLimit' in body
      ? explainCall(context.chain(), parseOrRefuse(explainCallInput, body).rateLimit)
      : explain(context.chain(), parseOrRefuse(explainInput, body)),
  );
}
