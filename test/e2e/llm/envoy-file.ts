import { readFileSync } from 'node:fs';
import { repoPath } from '../../support/index.js';

const indent = (text: string, spaces: number) => text.replace(/^(?=.)/gm, ' '.repeat(spaces));

const HEADING = `# Envoy in front of a model server: envoy.yaml, with a filter that reads each answer's token usage for \`settle\`.
# It also sends Tollgate each request's body, and waits 10 minutes for an answer. For Envoy 1.36 and later.
#
#   envoy -c envoy/envoy-llm.yaml
#
# Change the three addresses marked ADDRESS. For a vendor's HTTPS address, also uncomment the blocks marked HTTPS.
# In Tollgate's repository, \`npm run envoy-llm\` writes this file from envoy.yaml and the chart's llm-usage.lua.
`;

const FILTER = `- name: envoy.filters.http.lua
  typed_config:
    '@type': type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
    # The request keeps the route for which it was checked.
    clear_route_cache: false
    default_source_code:
      inline_string: |
`;

const TLS = `# HTTPS: this verifies the name in the address below, by the system's authorities.
# transport_socket: &https
#   name: envoy.transport_sockets.tls
#   typed_config:
#     '@type': type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext
#     auto_host_sni: true
#     auto_sni_san_validation: true
#     common_tls_context:
#       validation_context: { trusted_ca: { filename: /etc/ssl/certs/ca-certificates.crt } }
`;

const GRPC_TLS = `# HTTPS: without this, a gRPC call would carry the vendor's key unencrypted.
# transport_socket: *https
`;

const HOST_REWRITE = `# HTTPS: a vendor expects its own name in Host.
# auto_host_rewrite: true
`;

/** The text of envoy/envoy-llm.yaml. */
export function envoyLlmFile(): string {
  const lua = readFileSync(repoPath('charts/tollgate/files/llm-usage.lua'), 'utf8');
  const edits: [RegExp, (found: string) => string][] = [
    [/^(#.*\n)+/, () => HEADING],
    [/(stream_idle|per_try)_timeout: \d+s/g, (found) => found.replace(/\d+/, '600')],
    [/per_try_timeout.*\n/, (found) => found + indent(HOST_REWRITE, 28)],
    [/Bodies stream past unread.*/, () => 'A reservation is worked out from the body. A larger one gets 413.'],
    [
      /# with_request_body: \{ max_request_bytes: \d+/,
      () => `with_request_body:\n${indent('{ max_request_bytes: 1048576', 24)}`,
    ],
    [/ +- name: envoy.filters.http.router\n/, (found) => indent(FILTER, 18) + indent(lua, 26) + found],
    [/- name: upstream\n/, (found) => found + indent(TLS, 6)],
    [/- name: upstream-grpc\n/, (found) => found + indent(GRPC_TLS, 6)],
  ];
  return edits.reduce(
    (text, [pattern, edit]) => {
      if (text.search(pattern) < 0) throw new Error(`envoy.yaml no longer has ${pattern}`);
      return text.replace(pattern, edit);
    },
    readFileSync(repoPath('envoy/envoy.yaml'), 'utf8'),
  );
}

/** envoy-llm.yaml as shipped, with the blocks marked HTTPS uncommented. */
export function withHttps(): string {
  return readFileSync(repoPath('envoy/envoy-llm.yaml'), 'utf8').replace(
    /(?<=^( *)# HTTPS: .*\n)(\1# .*\n)+/gm,
    (block) => block.replace(/^( *)# /gm, '$1'),
  );
}
