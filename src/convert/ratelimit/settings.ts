import type { PeerInput } from '../peer.js';

/** The variables of ratelimit that change what its files mean. */
export interface Settings {
  readonly mergesDomains: boolean;
  readonly shadowMode: boolean;
  readonly quotaMode: boolean;
}

const PLACE = { file: '--env' };
const NOTES = new Map([
  ['QUOTA_MODE', 'is kept for each rule, but a descriptor without a limit no longer lets a call pass'],
  ['LIMIT_RESPONSE_HEADERS_ENABLED', "is not kept: set enable_x_ratelimit_headers in Envoy's filter"],
  ['RESPONSE_DYNAMIC_METADATA', 'is not kept: Tollgate returns no dynamic metadata'],
]);

export function readSettings({ env, findings }: PeerInput): Settings {
  const unread = new Set(env.keys());
  const isOn = (name: string): boolean => {
    const value = env.get(name) ?? 'false';
    unread.delete(name);
    if (/^(1|t|T|true|True|TRUE)$/.test(value)) return true;
    if (!/^(0|f|F|false|False|FALSE)$/.test(value)) findings.error(PLACE, `${name} must be true or false`);
    return false;
  };
  for (const [name, note] of NOTES) if (isOn(name)) findings.note(PLACE, `${name} ${note}`);
  const settings = {
    mergesDomains: isOn('MERGE_DOMAIN_CONFIG'),
    shadowMode: isOn('SHADOW_MODE'),
    quotaMode: isOn('QUOTA_MODE'),
  };
  for (const name of unread) findings.note(PLACE, `${name} has no bearing on the resources`);
  return settings;
}
