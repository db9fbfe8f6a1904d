import * as z from 'zod';
import { hostMistake, pathMistake, whyNotHost, whyNotPath } from './pattern-mistakes.js';

// These expressions go into the CRDs, so they use no lookahead. Each text parses in one way only, which keeps them fast.
const TEXT = String.raw`[^/*{}?#\\]+`;
const NAME = String.raw`\{[A-Za-z_][A-Za-z0-9_]*\}`;
const WILDCARD = String.raw`(\*|${NAME})`;
const segmentEndingIn = (end: string): string =>
  String.raw`(\*\*?|${NAME}|${WILDCARD}?(${TEXT}${WILDCARD})*${TEXT}(${end})?)`;
/** The last segment cannot end in a `*` after text, because Istio reads `/api*` as a prefix of the whole path. */
const PATH = new RegExp(`^(/|(/${segmentEndingIn(WILDCARD)})*/${segmentEndingIn(NAME)}/?)$`);
const HOST = /^(\*|([A-Za-z0-9_*-]+\.)*[A-Za-z0-9_-]+\.?|\[[0-9A-Fa-f:.]+\])$/;

export const hostPatterns = z
  .array(
    z
      .string()
      .max(255, { abort: true })
      .regex(HOST, { abort: true, error: ({ input }) => whyNotHost(String(input)) })
      .refine((host) => hostMistake(host) === undefined, { error: ({ input }) => whyNotHost(String(input)) }),
  )
  .min(1)
  .describe(
    'The host must match one of these names, which have no scheme or port. ' +
      '`*.example.com` matches any name below `example.com`, and the `*` of `api-*.example.com` matches ' +
      'within one label. The default is any host.',
  );

export const pathPatterns = z
  .array(
    z
      .string()
      .max(2048, { abort: true })
      .regex(PATH, { abort: true, error: ({ input }) => whyNotPath(String(input)) })
      .refine((path) => pathMistake(path) === undefined, { error: ({ input }) => whyNotPath(String(input)) }),
  )
  .min(1)
  .describe(
    'The path must match one of these patterns. ' +
      '`*` and `{name}` match one segment, or a part of one as in `*.json`. ' +
      '`**` matches any number of segments, or none. The query and a final slash are ignored. ' +
      'The default is any path.',
  );

export const methodNames = z
  .array(z.string().regex(/^[A-Z][A-Z_-]*$/, 'must be an HTTP method in capitals, such as GET'))
  .min(1)
  .describe(
    'The method must be one of these, written in capitals. `GET` also matches `HEAD`. The default is any method.',
  );

export const matchEntry = z.strictObject({
  hosts: hostPatterns.optional(),
  paths: pathPatterns.optional(),
  methods: methodNames.optional(),
  encodedSlashes: z
    .enum(['Ambiguous', 'Data'])
    .optional()
    .describe(
      '`Data` declares that the upstream never splits these paths at `%2F`. ' +
        '`Ambiguous` assumes that it might. The default is `Ambiguous`.',
    ),
});
export type MatchEntrySpec = z.output<typeof matchEntry>;
