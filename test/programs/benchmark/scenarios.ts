import { envoyAlone, floor } from './baselines.js';
import { jwtAuthnWithLimitador, jwtAuthnWithRatelimit, jwtAuthnWithTollgate } from './limiters.js';
import type { Sample } from './measure.js';
import type { Rig, Stack } from './stack.js';
import * as tollgates from './tollgates.js';

export const SCENARIOS = {
  envoy: { title: 'Envoy alone', start: envoyAlone },
  floor: { title: 'grpc-js doing nothing (the floor)', start: floor },
  ratelimit: { title: 'jwt_authn + ratelimit', start: jwtAuthnWithRatelimit },
  protocol: { title: 'jwt_authn + Tollgate as the limiter', start: jwtAuthnWithTollgate },
  limitador: { title: 'jwt_authn + Limitador', start: jwtAuthnWithLimitador },
  grpc: { title: 'Tollgate, gRPC', start: tollgates.grpcMode },
  http: { title: 'Tollgate, HTTP mode', start: tollgates.httpMode },
  logged: { title: 'gRPC, with the access log service', start: tollgates.withAccessLog },
  cold: { title: 'gRPC, every token new', start: tollgates.newTokens },
  keys: { title: 'gRPC, API keys of 10,000 consumers', start: tollgates.apiKeys },
  opaque: { title: 'gRPC, introspected tokens', start: tollgates.opaqueTokens },
  flood: { title: 'gRPC, every call over its limit', start: tollgates.overLimit },
  policies: { title: 'gRPC, 1,000 policies', start: tollgates.manyPolicies },
  limits: { title: 'gRPC, 10 limits', start: tollgates.tenLimits },
  fixed: { title: 'gRPC, a monthly limit', start: tollgates.monthlyLimit },
  history: { title: 'gRPC, a monthly limit with history', start: tollgates.monthlyHistory },
} satisfies Record<string, { title: string; start(rig: Rig): Promise<Stack> }>;

export type ScenarioName = keyof typeof SCENARIOS;
export type Results = Map<ScenarioName, Sample[]>;

/** The stacks that are compared with each other. The others are variants of `grpc`. */
export const RIVALS: ScenarioName[] = ['envoy', 'floor', 'ratelimit', 'protocol', 'limitador', 'grpc', 'http'];

export type Target = { atLeast: number } | { atMost: number };

export interface Ratio {
  title: string;
  of: ScenarioName;
  against: ScenarioName;
  measure: keyof Sample;
  target?: Target;
}

const speed = (title: string, of: ScenarioName, against: ScenarioName, atLeast?: number): Ratio => ({
  title,
  of,
  against,
  measure: 'requestsPerSecond',
  target: atLeast === undefined ? undefined : { atLeast },
});

const cost = (title: string, against: ScenarioName, measure: keyof Sample, atMost: number): Ratio => ({
  title,
  of: 'grpc',
  against,
  measure,
  target: { atMost },
});

export const RATIOS: Ratio[] = [
  speed('gRPC requests/s, against the floor', 'grpc', 'floor', 0.95),
  cost("CPU a check, against the floor's", 'floor', 'serviceUs', 1.15),
  speed('gRPC, against jwt_authn + ratelimit', 'grpc', 'ratelimit', 1.05),
  speed('gRPC, against jwt_authn + Limitador', 'grpc', 'limitador'),
  speed('HTTP mode, against jwt_authn + ratelimit', 'http', 'ratelimit'),
  speed('HTTP mode, against jwt_authn + Limitador', 'http', 'limitador', 1.05),
  cost("Redis CPU a check, against ratelimit's", 'ratelimit', 'redisUs', 1.25),
  speed('As the rate-limit service, against ratelimit', 'protocol', 'ratelimit', 1),
  speed('As the rate-limit service, against Limitador', 'protocol', 'limitador'),
  speed('With the access log service, against without', 'logged', 'grpc'),
  speed('Every token new, against warm', 'cold', 'grpc', 0.65),
  speed('API keys, against warm', 'keys', 'grpc', 0.9),
  speed('Introspected tokens, against warm', 'opaque', 'grpc', 0.9),
  speed('Calls over their limit, against warm', 'flood', 'grpc', 0.9),
  speed('1,000 policies, against 1', 'policies', 'grpc', 0.9),
  speed('10 limits, against 2', 'limits', 'grpc', 0.7),
  speed('History, against the same limit without', 'history', 'fixed', 0.9),
  speed('History, against warm', 'history', 'grpc', 0.9),
];

export const FOOTPRINT_TARGETS = {
  idleMb: { atMost: 100 },
  loadedMb: { atMost: 140 },
  // A multiple of an empty Node's CPU time holds on any machine, which a number of milliseconds would not.
  validateRatio: { atMost: 10 },
  installedMb: { atMost: 60 },
} satisfies Record<string, Target>;
