import { STATUS_CODES } from 'node:http';
import type { FastifyReply } from 'fastify';
import * as z from 'zod';
import { Refusal, type RefusalCode } from '../registry/refusal.js';
import { StoreUnavailableError } from '../store/store.js';

export const PROBLEM_TYPE = 'application/problem+json';

export const problemSchema = z.object({
  status: z.int(),
  title: z.string(),
  code: z.string(),
  detail: z.string(),
  errors: z.array(z.object({ line: z.int().optional(), field: z.string().optional(), message: z.string() })).optional(),
});

export type Problem = Omit<z.output<typeof problemSchema>, 'title'>;

const STATUSES: Record<RefusalCode, number> = {
  invalid_request: 400,
  not_found: 404,
  conflict: 409,
  read_only: 409,
  too_large: 413,
};

/** Returns `undefined` for an unexpected error, which is a bug in Tollgate. */
export function problemOf(error: unknown): Problem | undefined {
  if (error instanceof Refusal) {
    const { code, message, mistakes } = error;
    return { status: STATUSES[code], code, detail: message, errors: mistakes.length > 0 ? [...mistakes] : undefined };
  }
  if (error instanceof StoreUnavailableError) return { status: 503, code: 'unavailable', detail: error.message };
  const { statusCode: status = 500, message = '' } = error as { statusCode?: number; message?: string };
  if (status === 413) return { status, code: 'too_large', detail: 'the body is larger than 1 MB' };
  return status >= 400 && status < 500 ? { status, code: 'invalid_request', detail: message } : undefined;
}

/**
 * Describes an error for the log. An unexpected error's message might quote a credential, so only its name and source
 * location are given.
 */
export function causeOf(error: Error): string {
  if (error instanceof StoreUnavailableError) return error.message;
  return `${error.name} ${/^\s+(at .*:\d+:\d+\)?)$/m.exec(error.stack ?? '')?.[1] ?? ''}`;
}

export function sendProblem(reply: FastifyReply, problem: Problem): FastifyReply {
  const body = JSON.stringify({ title: STATUS_CODES[problem.status], ...problem });
  return reply.code(problem.status).type(PROBLEM_TYPE).send(body);
}
