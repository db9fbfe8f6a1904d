const STRAY_CHARACTERS: [RegExp, string][] = [
  [/^bearer\s/i, 'it starts with "Bearer", which was sent twice or is not the scheme of this location'],
  [/^["']|["']$/, 'it is in quotes'],
  [/\s/, 'it holds white space'],
  [/%[0-9a-f]{2}/i, 'it is percent-encoded'],
  [/[+/]/, 'it holds "+" or "/", so it is in base64, and a JWT is in base64url'],
];

/** Says why text is not three parts in base64url. It quotes none of the text, which may be another kind of secret. */
export function whyNotCompact(text: string): string {
  if (/^(undefined|null|None|\[object Object\]|\$\{?\w+\}?|\{\{.*\}\})$/.test(text))
    return 'it is a placeholder or an unset variable of the client';
  const parts = text.split('.');
  if (parts.length === 1) return 'it has no dots, so it may be an opaque token or an API key';
  if (parts.length === 5) return 'it has 5 parts, so it is encrypted (JWE); only signed tokens are read';
  if (parts.length !== 3) return `it has ${parts.length} parts, and a JWT has 3`;
  if (parts[0] === '' || parts[1] === '') return 'its header or its claims are empty';
  return STRAY_CHARACTERS.find(([form]) => form.test(text))?.[1] ?? 'it holds a character that is not base64url';
}
