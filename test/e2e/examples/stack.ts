import { beforeAll, expect, test } from 'vitest';
import { showWith, type Scenario } from '../../programs/demo/scenario.js';
import type { Answer, Stack } from '../../support/index.js';

/** Starts an example on real Envoy and Redis for this file, and tests its demo there. */
export function useExample<S extends Stack>(scenario: Scenario<S>): S {
  const stack = {} as S;
  beforeAll(async () => void Object.assign(stack, await scenario.start({ redis: true })));

  test('the demo gets the answers that it promises, and its command works', async () => {
    const command = await scenario.play(
      stack,
      showWith(() => {}),
    );
    const [, token, body, url] = /^curl .*?Bearer (\S+)'(?:.* -d '(.*)')? (\S+)$/.exec(command)!;
    const type = /'Content-Type: (.*?)'/i.exec(command)?.[1];
    const headers = { 'content-type': type ?? [] };
    expect((await stack.request(url!.replace(stack.envoy.url, ''), { token, headers, body })).status).toBe(200);
  });
  return stack;
}

/** Such as `401 token_expired`, or `200` for what the upstream or a `respond` answered. */
export function outcome({ status, headers, json }: Answer): string {
  return headers['content-type']?.includes('problem') ? `${status} ${json.code}` : `${status}`;
}

/** More than any example's route has Envoy buffer, so it arrives only where nothing is buffered. */
export const LARGE_BODY = 'x'.repeat(1024 * 1024 + 1);
