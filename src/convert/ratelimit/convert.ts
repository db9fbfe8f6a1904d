import { UserError } from '../../common/errors.js';
import type { Converter } from '../peer.js';

export const convertRatelimit: Converter = () => {
  throw new UserError("this build cannot read envoyproxy/ratelimit's files yet");
};
