import { startIntrospectionServer } from '../../../support/introspection-server.js';
import { resource } from '../../../support/resources.js';
import { createBench, TIMES } from '../rig.js';

export const GOOD = { active: true, token_type: 'Bearer', sub: 'ada', iss: 'https://id.test', aud: 'api', ...TIMES };

export function introspector(fields = {}, name = 'oauth', rest = {}) {
  const client = { url: 'http://127.0.0.1/introspect', clientId: 'tollgate', clientSecret: { env: 'SECRET' } };
  return resource('Authenticator', name, { introspection: { ...client, ...fields }, ...rest });
}

/** The real chain, with an Authenticator `oauth` whose provider knows the token `good`. */
export async function setUp(fields = {}, others = [], secrets = {}) {
  const provider = await startIntrospectionServer();
  provider.answers.set('good', GOOD);
  const config = [introspector({ url: provider.url, ...fields }), ...others];
  const bench = await createBench(config, secrets);
  return {
    ...{ ...bench, provider, config },
    /** Gives the provider a token whose answer differs from a good one in `members`. */
    issue(members = {}) {
      const token = `token-${provider.answers.size}`;
      provider.answers.set(token, { ...GOOD, ...members });
      return token;
    },
  };
}
