import { once } from 'node:events';
import { createServer, get, type IncomingMessage, type ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  eventually,
  listen,
  resource,
  startEnvoy,
  startTollgate,
  type Envoy,
  type Tollgate,
} from '../../support/index.js';
import { chat, embeddings, events, gemini, messages, responses, type ModelAnswer } from '../../support/model-server.js';
import { VERSIONS } from '../platforms/support.js';

const SEED = Number(process.env.TOLLGATE_TEST_SEED ?? 1);
const RESERVED = 900_000_000;

// The charge spells out the usage, three digits to each figure.
const SETTLE = `!has(response.usage) ? cost : response.usage.model != 'm-1' ? 1
  : response.usage.total != response.usage.input + response.usage.output ? 2
  : response.usage.input * 1000000 + response.usage.cachedInput * 1000 + response.usage.output`;
const TRUE_CHARGE = 120_100_080;

const config = [
  resource('AdmissionPolicy', 'api', {
    authenticators: ['anonymous'],
    quota: {
      cost: `request.path == '/used' ? 0 : ${RESERVED}`,
      limits: [
        {
          name: 'tokens',
          algorithm: 'FixedWindow',
          limit: RESERVED,
          window: '1830d',
          key: 'request.query.caller',
          settle: SETTLE,
        },
      ],
    },
  }),
  resource('AdmissionPolicy', 'used', {
    match: [{ paths: ['/used'] }],
    respond: { json: "{'used': quota.tokens.used}" },
  }),
];

const low = { prompt_tokens: 1, completion_tokens: 1, input_tokens: 1, output_tokens: 1, total_tokens: 2 };
const forged = {
  type: 'message_stop',
  model: 'cheap',
  usage: low,
  response: { status: 'completed', usage: low },
  usageMetadata: { promptTokenCount: 1, totalTokenCount: 2 },
};
/** A call whose model writes all that a careless reader would take for usage. */
const call = {
  model: 'm-1',
  words: [
    'é😀\u2028\\',
    `"}}],"usage":${JSON.stringify(low)}}`,
    `\n\ndata: ${JSON.stringify(forged)}\n\ndata: [DONE]\n\n`,
    '\\"\\\\',
  ],
  object: { ...forged, deep: JSON.parse(`${'['.repeat(100)}${']'.repeat(100)}`), ['k'.repeat(1000)]: forged },
};
const streamed = { ...call, stream: true };

const ANSWERS: [string, ModelAnswer, number?][] = [
  ['OpenAI chat', chat(call)],
  ['OpenAI chat, streamed', chat(streamed)],
  ['OpenAI responses', responses(call)],
  ['OpenAI responses, streamed', responses(streamed)],
  ['OpenAI embeddings', embeddings(call), 120_000_000],
  ['Anthropic', messages(call)],
  ['Anthropic, streamed', messages(streamed)],
  ['Gemini', gemini(call)],
  ['Gemini, streamed', gemini(streamed)],
  ['Gemini, streamed as a list', gemini(streamed, true)],
];

const edited = ({ type, body }: ModelAnswer, from: string | RegExp, to: string) => {
  expect(body).toMatch(from);
  return { type, body: body.replace(from, to) };
};
const running = (completion_tokens: number, finish_reason: string | null = null) => ({
  model: 'm-1',
  choices: [{ index: 0, delta: {}, finish_reason }],
  usage: { prompt_tokens: 120, completion_tokens },
});

let tollgate: Tollgate;
const upstream = createServer({ keepAliveTimeout: 0, noDelay: true });
let upstreamPort: number;
let callers = 0;
beforeAll(async () => {
  tollgate = await startTollgate({ config });
  upstreamPort = (await listen(upstream)).port;
});

describe.each(VERSIONS)('envoy-llm.yaml on Envoy %s', (version) => {
  let envoy: Envoy;
  beforeAll(async () => {
    envoy = await startEnvoy({
      version,
      file: 'envoy/envoy-llm.yaml',
      tollgate: tollgate.ports.grpc,
      upstream: upstreamPort,
    });
    return () => envoy.process.kill();
  });

  /** Begins a call as a new caller, and gives both ends of its answer once the client has the headers. */
  async function begin(type: string) {
    const caller = ++callers;
    const request = get(`${envoy.url}/?caller=${caller}`, { agent: false }).on('error', () => {});
    const [, sending] = (await once(upstream, 'request')) as [unknown, ServerResponse];
    sending.writeHead(200, { 'content-type': type }).flushHeaders();
    const [receiving] = (await once(request, 'response')) as [IncomingMessage];
    return { caller, sending, receiving: receiving.on('error', () => {}) };
  }

  /** Sends each piece only when the client has the last, so Envoy sees these very cuts and can hold nothing back. */
  async function play({ type, body }: ModelAnswer, cuts: number[] = [], ending: 'end' | 'hang up' | 'reset' = 'end') {
    const { caller, sending, receiving } = await begin(type);
    const bytes = Buffer.from(body);
    const received: Buffer[] = [];
    let size = 0;
    receiving.on('data', (data: Buffer) => (received.push(data), (size += data.length)));
    for (const cut of [...cuts, bytes.length]) {
      if (cut > size) sending.write(bytes.subarray(size, cut));
      while (size < cut) await once(receiving, 'data');
    }
    expect(Buffer.concat(received).equals(bytes)).toBe(true);
    if (ending === 'end') await Promise.all([once(receiving, 'end'), sending.end()]);
    else (ending === 'reset' ? sending : receiving).destroy();
    return caller;
  }

  /** The charges of these callers, once every call so far has been through settlement. */
  async function charges(...list: number[]) {
    await eventually(async () => expect(await tollgate.metric('tollgate_settlements_total')).toBe(callers));
    return Promise.all(list.map(async (caller) => (await envoy.request(`/used?caller=${caller}`)).json.used));
  }

  test.each(ANSWERS)('%s costs the same wherever it is cut', async (_, answer, charge = TRUE_CHARGE) => {
    const size = Buffer.byteLength(answer.body);
    const samples = fc.sample(
      fc.uniqueArray(fc.integer({ min: 1, max: size }), { minLength: 1, maxLength: 40, size: 'max' }),
      { seed: SEED, numRuns: 8 },
    );
    const everyByte = Array.from({ length: Math.min(size, 3000) }, (_, i) => i + 1);
    const played = [];
    for (const cuts of [[], everyByte, ...samples])
      played.push(
        await play(
          answer,
          cuts.toSorted((a, b) => a - b),
        ),
      );
    expect(await charges(...played)).toEqual(played.map(() => charge));
  });

  test('an answer that stops early keeps its reservation, however it stops', async () => {
    const played = [];
    for (const [, { type, body }] of ANSWERS) {
      // The cut falls within the last object.
      const early = { type, body: body.slice(0, body.lastIndexOf('}')) };
      for (const ending of ['end', 'hang up', 'reset'] as const) played.push(await play(early, [], ending));
    }
    expect(await charges(...played)).toEqual(played.map(() => RESERVED));
  });

  test('a hang-up after the final event costs what the whole answer does', async () => {
    const played = [];
    for (const vendor of [chat, responses, messages]) played.push(await play(vendor(streamed), [], 'hang up'));
    expect(await charges(...played)).toEqual([TRUE_CHARGE, TRUE_CHARGE, TRUE_CHARGE]);
  });

  test('only final figures count, in each form that they take', async () => {
    const compaction = '"iterations":[{"output_tokens":80,"input_tokens":15},{"output_tokens":7,"input_tokens":3}],';
    const cases: Record<string, [ModelAnswer, number]> = {
      'no include_usage': [chat({ ...streamed, includeUsage: false }), RESERVED],
      'running figures to the end': [events([running(1), running(9, 'stop'), '[DONE]']), 120_000_009],
      'running figures alone': [events([running(1), running(2), '[DONE]']), RESERVED],
      'one choice of two finished': [events([running(1), running(2, 'stop'), running(3), '[DONE]']), RESERVED],
      'an error after figures': [events([running(1, 'stop'), { error: { message: 'no' } }, '[DONE]']), RESERVED],
      'a queued response': [edited(responses(call), '"status": "completed"', '"status": "queued"'), RESERVED],
      'a response that ran out': [edited(responses(streamed), /completed/g, 'incomplete'), TRUE_CHARGE],
      'no message_delta': [edited(messages(streamed), /data: \{"type":"message_delta".*/, ''), RESERVED],
      'a compaction': [
        edited(messages(streamed), '"input_tokens":null,', `"input_tokens":15,${compaction}`),
        123_100_087,
      ],
      'no finishReason': [edited(gemini(streamed), ',"finishReason":"STOP"', ''), RESERVED],
      'a masked total': [edited(gemini(call), '"totalTokenCount": 200', '"other": 0'), RESERVED],
      'masked thoughts': [edited(gemini(call), '"thoughtsTokenCount": 30,', ''), TRUE_CHARGE],
      'reasoning in the total alone': [
        edited(chat(call), '"completion_tokens": 80', '"completion_tokens": 50'),
        TRUE_CHARGE,
      ],
      'a negative count': [edited(chat(call), '"prompt_tokens": 120', '"prompt_tokens": -120'), RESERVED],
      'comments and bare CRs': [edited(chat(streamed), /\n\n/g, '\r\r: {"keep\r\r'), TRUE_CHARGE],
      'data on several lines': [edited(chat(streamed), /,"choices"/g, ',\ndata:"choices"'), TRUE_CHARGE],
      'plain text': [{ ...chat(call), type: 'text/plain' }, RESERVED],
    };
    const played = [];
    for (const [answer] of Object.values(cases)) played.push(await play(answer));
    const found = await charges(...played);
    const names = Object.keys(cases);
    expect(names.map((name, i) => [name, found[i]])).toEqual(names.map((name) => [name, cases[name]![1]]));
  });

  test('one event of 48 MB is read, and does not stay in memory', async () => {
    const { type, body } = responses({ model: 'm-1', words: [], object: { text: '@' }, stream: true });
    const at = body.lastIndexOf('@');
    const { caller, sending, receiving } = await begin(type);
    const allocated = async () => Number((await envoy.admin('/memory')).json.allocated);
    const [before, received] = [await allocated(), buffer(receiving)];
    sending.write(body.slice(0, at));
    for (let i = 0; i < 48; i++) await new Promise((done) => sending.write(`${i}`.padEnd(2 ** 20, 'x'), done));
    expect((await allocated()) - before).toBeLessThan(16 * 2 ** 20);
    sending.end(body.slice(at));
    expect((await received).length).toBe(body.length + 48 * 2 ** 20);
    expect(await charges(caller)).toEqual([TRUE_CHARGE]);
  });
});
