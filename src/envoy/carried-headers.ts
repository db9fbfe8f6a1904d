/**
 * In HTTP mode two headers of a check cannot be the caller's own, so envoy/envoy-http.yaml sends each under another
 * name. A prefix keeps the value from being empty, for Envoy would then leave a caller's copy in place.
 */
interface Carrier {
  readonly header: string;
  readonly name: string;
  readonly prefix: string;
}

/** Envoy's Content-Length is that of the check, so with it a body that was not sent would pass for an empty one. */
const LENGTH: Carrier = { header: 'content-length', name: 'tollgate-content-length', prefix: 'bytes=' };
/**
 * If a check has gRPC's Content-Type, Envoy reports its own failure to send it as a 200, and takes that for "allow".
 */
const TYPE: Carrier = { header: 'content-type', name: 'tollgate-content-type', prefix: 'type=' };

/** Envoy adds this to each check, to say how long it waits for the answer. */
export const TIMEOUT_HEADER = 'x-envoy-expected-rq-timeout-ms';

function restore(headers: Map<string, string>, { header, name, prefix }: Carrier): void {
  const value = headers.get(name)?.slice(prefix.length);
  headers.delete(name);
  if (value === '') headers.delete(header);
  else if (value !== undefined) headers.set(header, value);
}

/** Whether the check comes from an Envoy that keeps the caller's Content-Type off its checks. */
export function isContentTypeCarried(headers: ReadonlyMap<string, string>): boolean {
  return headers.has(TYPE.name) && !headers.has(TYPE.header);
}

/** Gives the check the headers that the caller sent. */
export function restoreCarriedHeaders(headers: Map<string, string>): void {
  // Left in, this header would make every request look as if its caller had named a timeout, and prevent its refund.
  headers.delete(TIMEOUT_HEADER);
  restore(headers, LENGTH);
  // If the check still has a Content-Type, Envoy did not set the carrier header, so the caller may have forged it.
  if (isContentTypeCarried(headers)) restore(headers, TYPE);
  else headers.delete(TYPE.name);
}
