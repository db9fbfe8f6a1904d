import type { Denial } from '../common/denial.js';
import { Request, type RawRequest } from '../http/request.js';
import type { Replica } from './replica.js';

/** Normalises the method, host and path, and fixes the time that all later phases use. */
export function read(raw: RawRequest, replica: Replica): Request | Denial {
  return Request.read(raw, replica.trustedHops, replica.clock());
}
