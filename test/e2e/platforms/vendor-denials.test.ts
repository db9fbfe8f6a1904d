import { createServer } from 'node:http';
import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { beforeAll, describe, expect, it } from 'vitest';
import { listen, patientEnvoy, resource, startEnvoy, startTollgate, startUpstream } from '../../support/index.js';
import { makeSigningKey, type Envoy, type Tollgate } from '../../support/index.js';
import { AUTHENTICATOR, newCaller, SECRET, startHttpMode, VERSIONS } from './support.js';

const on = (name: string, spec: object) =>
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}/**`] }], ...spec });
const oneCall = (window: string) => ({ limits: [{ name: 'calls', limit: 1, window, algorithm: 'SlidingWindow' }] });
const shaped = (format: string, path: string) =>
  resource('AdmissionPolicy', format.toLowerCase(), { match: [{ paths: [path] }], denial: { format } });

const CONFIG = [
  AUTHENTICATOR,
  resource('AdmissionPolicy', 'all', { authenticators: ['sso'] }),
  shaped('OpenAI', '/**/chat/completions'),
  shaped('Anthropic', '/**/messages'),
  on('scoped', { requiredScopes: ['chat'] }),
  on('conflict', { validations: [{ expression: 'false', message: 'le modèle "x" est occupé', status: 409 }] }),
  on('broken', { validations: [{ expression: 'identity.claims.absent' }] }),
  on('costly', { quota: { cost: 2, ...oneCall('1s') } }),
  on('day', { quota: oneCall('24h') }),
  on('soon', { quota: oneCall('3s') }),
];

type Options = { baseURL: string; fetch: typeof fetch };
const messages = [{ role: 'user' as const, content: 'hello' }];

const VENDORS = [
  {
    name: 'openai',
    errors: OpenAI,
    call: (token: string, options: Options, stream = false) =>
      new OpenAI({ ...options, apiKey: token }).chat.completions.create({ model: 'm', messages, stream }),
    codeOf: (error: any) => error.code,
  },
  {
    name: '@anthropic-ai/sdk',
    errors: Anthropic,
    call: (token: string, options: Options, stream = false) =>
      new Anthropic({ ...options, apiKey: null, authToken: token }).messages.create({
        model: 'm',
        max_tokens: 1,
        messages,
        stream,
      }),
    codeOf: (error: any) => error.errorCode,
  },
];

/** Gives an SDK's options, and the answers that it gets with them, retries included. */
function watched(envoy: Envoy, route: string) {
  const answers: { status: number; retryAfter: number; atMs: number }[] = [];
  const options: Options = {
    baseURL: `${envoy.url}/${route}`,
    async fetch(...request) {
      const response = await fetch(...request);
      const { status, headers } = response;
      answers.push({ status, retryAfter: Number(headers.get('retry-after')), atMs: performance.now() });
      return response;
    },
  };
  return { options, answers };
}

let mode: Awaited<ReturnType<typeof startHttpMode>>;
let upstream: number;

beforeAll(async () => {
  mode = await startHttpMode({ config: CONFIG });
  upstream = (await startUpstream()).port;
});

const SETUPS = VERSIONS.flatMap((version) => ['gRPC', 'HTTP'].map((protocol) => ({ version, protocol })));

describe.each(SETUPS)('through Envoy $version over $protocol', ({ version, protocol }) => {
  let envoy: Envoy;
  beforeAll(async () => {
    envoy = await (protocol === 'HTTP'
      ? mode.front({ upstream, version })
      : startEnvoy({ tollgate: mode.tollgate.ports.grpc, upstream, version, edit: patientEnvoy }));
    return () => envoy.process.kill();
  });

  describe.each(VENDORS)('$name', ({ errors, call, codeOf }) => {
    const refusals = [
      ['any', 'AuthenticationError', 'invalid_token', /^401 .*token/],
      ['scoped', 'PermissionDeniedError', 'insufficient_scope', /^403 the credential lacks the scope chat/],
      ['conflict', 'ConflictError', 'validation_failed', /^409 le modèle "x" est occupé/],
      ['costly', 'RateLimitError', 'cost_exceeds_limit', /^429 this request costs 2/],
      ['day', 'RateLimitError', 'quota_exceeded', /^429 the limit "calls" is used up/],
      ['broken', 'InternalServerError', 'policy_error', /^500 a policy could not be evaluated/],
    ] as const;
    // In HTTP mode Envoy replaces every 5xx with its own answer.
    const passedOn = refusals.filter(([route]) => protocol === 'gRPC' || route !== 'broken');

    it.each(passedOn)('raises our reason without a retry: /%s, %s, %s', async (route, type, code, message) => {
      const token = route === 'any' ? 'not.a.token' : (await newCaller()).token;
      if (route === 'day') await call(token, watched(envoy, route).options);
      for (const stream of [false, true]) {
        const { options, answers } = watched(envoy, route);
        const error: any = await call(token, options, stream).catch((raised) => raised);
        expect(error).toBeInstanceOf(errors[type]);
        expect([error.message, codeOf(error), answers.length]).toEqual([expect.stringMatching(message), code, 1]);
        expect(error.headers.has('www-authenticate')).toBe(route === 'any' || route === 'scoped');
      }
    });
  });

  it('both SDKs wait as Retry-After says, and then pass', async () => {
    await Promise.all(
      VENDORS.map(async ({ call }) => {
        const [{ token }, { options, answers }] = [await newCaller(), watched(envoy, 'soon')];
        await Promise.all([call(token, options), call(token, options)]);
        expect(answers.map(({ status }) => status).sort()).toEqual([200, 200, 429]);
        const refusal = answers.find(({ status }) => status === 429)!;
        expect(refusal.retryAfter).toBeGreaterThan(0);
        expect(answers[2]!.atMs - refusal.atMs).toBeGreaterThan(refusal.retryAfter * 1000 - 50);
      }),
    );
  });
});

describe('while a key server is down', () => {
  let tollgate: Tollgate;
  beforeAll(async () => {
    const { port } = await listen(createServer((_, response) => response.writeHead(503).end()));
    const jwt = { algorithms: ['RS256'], keys: { jwksUrl: `http://127.0.0.1:${port}/keys` } };
    const config = [resource('Authenticator', 'sso', { jwt }), ...CONFIG.slice(1)];
    tollgate = await startTollgate({ config, env: { SECRET } });
  });

  it('both SDKs retry, and then raise our reason', async () => {
    const envoy = await startEnvoy({ tollgate: tollgate.ports.grpc, upstream, edit: patientEnvoy });
    const token = await (await makeSigningKey('RS256')).sign();
    await Promise.all(
      VENDORS.map(async ({ call, codeOf }) => {
        const { options, answers } = watched(envoy, 'any');
        expect(codeOf(await call(token, options).catch((raised) => raised))).toBe('unavailable');
        expect(answers.map(({ status }) => status)).toEqual([503, 503, 503]);
      }),
    );
  });
});
