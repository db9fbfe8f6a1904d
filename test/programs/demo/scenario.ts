import type { Answer, Stack, StackOptions } from '../../support/index.js';

/** Prints an answer under a title, and fails if its status is not the one that the title promises. */
export type Show = (title: string, answer: Answer, expectedStatus: number) => void;

/** One thing that `npm run demo` can show. */
export interface Scenario<S extends Stack = Stack> {
  /** The configuration that Tollgate runs, from the root of the checkout. */
  source: string;
  /** The configuration that Envoy runs, if it is not `envoy/envoy.yaml`. */
  envoyFile?: string;
  start(options?: StackOptions): Promise<S>;
  /** Sends and shows some calls, and gives a command for the reader to try. */
  play(stack: S, show: Show): Promise<string>;
}

const SHOWN_HEADERS = /ratelimit|^retry-after$|^www-authenticate$|^access-control-/;
const SHOWN_UPSTREAM_HEADERS = /^x-(source|(user|app|tenant|project)-id)$/;

export function showWith(print: (line: string) => void): Show {
  return (title, answer, expectedStatus) => {
    print(`\n${title}\n  HTTP ${answer.status}`);
    for (const [name, value] of Object.entries(answer.headers)) {
      if (SHOWN_HEADERS.test(name)) print(`  ${name}: ${value}`);
    }
    const received = answer.json?.rawHeaders && Object.entries(answer.json.headers);
    for (const [name, value] of received ?? []) {
      if (SHOWN_UPSTREAM_HEADERS.test(name)) print(`  The upstream saw ${name}: ${value}`);
    }
    if (!received && answer.body) print(`  ${answer.body}`);
    if (answer.status !== expectedStatus) throw new Error(`Expected HTTP ${expectedStatus}, and got ${answer.status}`);
  };
}

export function curl({ envoy }: Stack, token: string, path: string, ...flags: string[]): string {
  return ['curl -i', `-H 'Authorization: Bearer ${token}'`, ...flags, envoy.url + path].join(' ');
}
