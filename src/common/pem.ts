/** Word processors and chat programs turn hyphens into other dashes. */
const DASHES = /[\u2010-\u2015\u2212]/g;
const BEGIN = /-----BEGIN|- ?BEGIN[A-Z0-9\s]{0,30}(KEY|CERTIFICATE) ?-/;
const BLOCK = /- ?BEGIN([A-Z0-9\s]{1,40})-{1,6}([^-]+)-{1,6} ?END[A-Z0-9\s]{1,40}-/g;
const LABEL_WORDS = /(PUBLIC|PRIVATE|KEY|CERTIFICATE|PARAMETERS|REQUEST)/g;

/** Undoes the escapes that key text picks up in a variable, a JSON string or a URL. */
export function unescapeKeyText(text: string): string {
  const character = (_: string, hex: string): string => String.fromCharCode(parseInt(hex, 16));
  return text
    .replace(/\\{1,4}[nrt]/g, '\n')
    .replace(/\\u([0-9a-f]{4})/gi, character)
    .replace(/%([0-9a-f]{2})/gi, character)
    .replace(DASHES, '-');
}

export function holdsPem(text: string): boolean {
  return BEGIN.test(unescapeKeyText(text));
}

/** Finds the PEM blocks in text, however pasting has left them, and writes each as OpenSSL reads it. */
export function pemBlocks(text: string): string[] {
  return Array.from(unescapeKeyText(text).matchAll(BLOCK), ([, words = '', body = '']) => {
    const label = words.replace(/\s/g, '').replace(LABEL_WORDS, ' $1').trim();
    // Quotes and backslashes come from source code, and ">" from a quoted message.
    const lines = body.replace(/[\s"'\\>]/g, '').match(/.{1,64}/g) ?? [];
    return [`-----BEGIN ${label}-----`, ...lines, `-----END ${label}-----`, ''].join('\n');
  });
}

/** Returns the text's PEM blocks as OpenSSL reads them, or the text itself if it has none. */
export function tidyPem(text: string): string {
  return pemBlocks(text).join('') || text;
}
