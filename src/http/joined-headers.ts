/** Gives each header's value as a client reads it: the lines of a repeated header are joined with a comma. */
export function joinedHeaders(lines: Iterable<readonly [name: string, value: string]>): Map<string, string> {
  const headers = new Map<string, string>();
  for (const [name, value] of lines) headers.set(name, headers.has(name) ? `${headers.get(name)}, ${value}` : value);
  return headers;
}
