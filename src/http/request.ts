import { groupBy } from '../common/collections.js';
import { Denial } from '../common/denial.js';
import type { Json } from '../common/json.js';
import type { ExpressionError } from '../cel/expression.js';
import { readBodyJson, readBodyText, type RawBody } from './body.js';
import { clientAddress, networkOf } from './client-address.js';
import { readPath, type Path } from './path.js';
import { PeerCertificate } from './peer-certificate.js';

const MAX_TARGET_LENGTH = 64 * 1024;
const HOST = /^(\[[0-9a-f:.]{2,45}\]|[\w.-]{0,255}?)\.?(?::\d{0,5})?$/;
const METHOD = /^[-!#$%&'*+.^_`|~0-9A-Za-z]{1,32}$/;

/** A request as the gRPC or HTTP server hands it to the chain, before it is normalised. */
export interface RawRequest extends RawBody {
  readonly method: string;
  readonly scheme: string;
  readonly host: string;
  /** The path and query, as they were sent. */
  readonly target: string;
  /** The address of Envoy's peer. */
  readonly peer: string;
  /** The first URI in the peer's certificate, else its first DNS name, else its subject. Without one, it is empty. */
  readonly principal: string;
  /** The peer's certificate as URL-encoded PEM. Envoy sends it only with `include_peer_certificate`. */
  readonly certificate?: Buffer | string;
  /** Envoy's context extensions. */
  readonly context: ReadonlyMap<string, string>;
}

/** A request, normalised once. What only some policies read is worked out on first use. */
export class Request {
  readonly headers: ReadonlyMap<string, string>;
  #address: string | undefined;
  #certificate: PeerCertificate | undefined;
  #query: Map<string, [string, string][]> | undefined;
  #joinedQuery: ReadonlyMap<string, string> | undefined;
  #body: string | ExpressionError | undefined;
  #json: Json | ExpressionError | undefined;

  private constructor(
    readonly raw: RawRequest,
    readonly method: string,
    readonly host: string,
    readonly path: Path,
    private readonly queryText: string,
    private readonly trustedHops: number,
    readonly timeMs: number,
  ) {
    this.headers = raw.headers;
  }

  static read(raw: RawRequest, trustedHops: number, timeMs: number): Request | Denial {
    const { method, target } = raw;
    if (!METHOD.test(method)) return new Denial('invalid_request', 'the request has no valid HTTP method');
    const host = HOST.exec(raw.host.toLowerCase())?.[1];
    if (host === undefined || host.endsWith('.')) return new Denial('invalid_request', 'the host is malformed');
    if (target.length > MAX_TARGET_LENGTH) return new Denial('invalid_request', 'the URL is longer than 64 KB');
    const mark = target.indexOf('?');
    const path = readPath(mark < 0 ? target : target.slice(0, mark));
    if (path instanceof Denial) return path;
    return new Request(raw, method.toUpperCase(), host, path, mark < 0 ? '' : target.slice(mark), trustedHops, timeMs);
  }

  get address(): string {
    return (this.#address ??= clientAddress(this.raw.peer, this.headers.get('x-forwarded-for'), this.trustedHops));
  }

  get network(): string {
    return networkOf(this.address);
  }

  /** It is `undefined` if the peer showed none, if Envoy did not send it, or if it cannot be read. */
  get certificate(): PeerCertificate | undefined {
    const encoded = this.raw.certificate;
    return encoded === undefined ? undefined : (this.#certificate ??= PeerCertificate.read(encoded));
  }

  queryValues(name: string): readonly string[] {
    return (
      this.queryPairs()
        .get(name)
        ?.map(([, value]) => value) ?? []
    );
  }

  /**
   * A repeated parameter's values are joined with a comma, as in headers, because servers differ on which one they
   * take.
   */
  query(): ReadonlyMap<string, string> {
    return (this.#joinedQuery ??= new Map(
      Array.from(this.queryPairs().keys(), (name) => [name, this.queryValues(name).join(',')]),
    ));
  }

  hasBody(): boolean {
    return this.raw.body.length > 0;
  }

  body(): string | ExpressionError {
    return (this.#body ??= readBodyText(this.raw));
  }

  json(): Json | ExpressionError {
    if (this.#json === undefined) this.#json = readBodyJson(this.raw, this.method, this.body());
    return this.#json;
  }

  private queryPairs(): Map<string, [string, string][]> {
    return (this.#query ??= groupBy(new URLSearchParams(this.queryText), ([name]) => name));
  }
}
