export interface Cookie {
  readonly name: string;
  readonly value: string;
}

const PIECE_NUMBER = /^(0|[1-9]\d{0,5})$/;

function parseCookie(text: string): Cookie | undefined {
  const pair = text.trim();
  const mark = pair.indexOf('=');
  if (mark < 0) return undefined;
  const value = pair.slice(mark + 1);
  return {
    name: pair.slice(0, mark),
    value: value.startsWith('"') && value.endsWith('"') ? value.slice(1, -1) : value,
  };
}

/** Gives N if the cookie is named `<name>.N`, as the pieces of a value that is too long for one cookie are. */
export function pieceNumber(cookie: Cookie, name: string): number | undefined {
  const suffix = cookie.name.startsWith(`${name}.`) ? cookie.name.slice(name.length + 1) : '';
  return PIECE_NUMBER.test(suffix) ? Number(suffix) : undefined;
}

function belongsTo(cookie: Cookie | undefined, name: string): cookie is Cookie {
  return cookie !== undefined && (cookie.name === name || pieceNumber(cookie, name) !== undefined);
}

/** Finds the cookies with this name, and their pieces. A comma also ends a cookie, since Envoy joins lines with one. */
export function cookiesNamed(header: string | undefined, name: string): Cookie[] {
  if (!header?.includes(name)) return [];
  return header
    .split(/[;,]/)
    .map(parseCookie)
    .filter((cookie) => belongsTo(cookie, name));
}

/** Gives a Cookie header without these cookies and their pieces. The others keep their order, quotes and commas. */
export function withoutCookies(header: string, names: readonly string[]): string {
  const isRemoved = (text: string): boolean => names.some((name) => belongsTo(parseCookie(text), name));
  return header
    .split(';')
    .flatMap((pair) =>
      pair
        .split(',')
        .map((part) => (isRemoved(part) ? ';' : part))
        .join(',')
        .split(/,?;,?/),
    )
    .map((pair) => pair.trim())
    .filter((pair) => pair !== '')
    .join('; ');
}
