import { InvalidArgumentError } from 'commander';
import type { OverrideSpec } from '../../src/config/schema/consumer.js';

const FORM = 'It must be NAME=LIMIT, which ",burst=NUMBER" and ",expiresAt=TIME" may follow. Numbers have only digits.';

/** Parses one `--override`, such as `month=50000,expiresAt=2030-01-01T00:00:00Z`. The server checks the values. */
export function addOverride(text: string, earlier: OverrideSpec[] = []): OverrideSpec[] {
  const [size = '', ...parts] = text.split(',');
  const [, name, limit] = /^([^=]+)=(\d{1,15})$/.exec(size) ?? [];
  if (name === undefined) throw new InvalidArgumentError(FORM);
  const override: OverrideSpec = { name, limit: Number(limit) };
  for (const part of parts) {
    const [, burst, expiresAt] = /^(?:burst=(\d{1,15})|expiresAt=(.+))$/.exec(part) ?? [];
    if (burst !== undefined && override.burst === undefined) override.burst = Number(burst);
    else if (expiresAt !== undefined && override.expiresAt === undefined) override.expiresAt = expiresAt;
    else throw new InvalidArgumentError(FORM);
  }
  return [...earlier, override];
}

/** Writes an override as `--override` takes it. */
export function formatOverride({ name, limit, burst, expiresAt }: OverrideSpec): string {
  return [`${name}=${limit}`, burst && `burst=${burst}`, expiresAt && `expiresAt=${expiresAt}`].filter(Boolean).join();
}
