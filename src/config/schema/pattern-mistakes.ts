// Says why a pattern is refused, and what to write. A wildcard that reaches further in Istio, Kong or a web framework
// than it would here is always refused, since a policy that is copied from there would guard less than it seems to.

const PATH_SHAPE = 'must start with "/" and have no query or empty segment';
const HOST_SHAPE = 'must be a host name without scheme or port, such as api.example.com or *.example.com';

function segmentMistake(segment: string): string | undefined {
  if (!/[*{}]/.test(segment) || /^\*\*?$/.test(segment)) return undefined;
  const text = segment.replace(/\{[A-Za-z_]\w*\}/g, '\0');
  if (/[{}]/.test(text))
    return 'braces hold a name alone, as in {id}; write * for any one segment, and ** for any number of them';
  if (text.includes('**')) return '** stands for whole segments, as in /a/** or /**/*.json';
  if (/[*\0]{2}/.test(text)) return 'two wildcards need text between them; write ** for any number of segments';
  if (/[.()\]]\*/.test(text))
    return 'this is no regular expression; write ** for any number of segments, or {name} for text within one';
  if (/^\*[A-Za-z_]\w*$|^:\w+\*$|\0\.\.\.$/.test(text))
    return 'other routers read this as the rest of the path; write ** for that, or {name} for text within one segment';
  const sign = /[$[\]|^+<>]/.exec(text)?.[0];
  if (sign === undefined) return undefined;
  return `"${sign}" has no meaning beside a wildcard; leave it out, or write ${encodeURIComponent(sign)} if the text is meant`;
}

/** Finds the mistakes that have a cure of their own. */
export function pathMistake(pattern: string): string | undefined {
  if (/^\*[^*]+$/.test(pattern)) {
    const cure = pattern.startsWith('*/') ? `/*${pattern}` : `/**/${pattern}`;
    return `must start with "/"; write ${cure} for every path that ends so`;
  }
  if (!pattern.startsWith('/')) return undefined;
  for (const segment of pattern.split('/')) {
    const mistake = segmentMistake(segment);
    if (mistake !== undefined) return `in "${segment}", ${mistake}`;
  }
  const prefix = /^(.*[^/*])\*\/?$/.exec(pattern)?.[1];
  if (prefix === undefined) return undefined;
  return (
    `a * stays within its segment, so this is no prefix; write ${prefix}/** for ${prefix} and all below it, ` +
    `${prefix}*/** for every path that starts so, or ${prefix}{name} for one segment`
  );
}

/** Finds the mistakes that have a cure of their own. */
export function hostMistake(pattern: string): string | undefined {
  if (pattern === '*' || !/^[\w.*-]+$/.test(pattern)) return undefined;
  if (pattern.includes('**')) return 'a host has no **; *.example.com is any name below example.com, at any depth';
  if (/\*[^.]*\.?$/.test(pattern))
    return 'a * cannot stand for the end of a host; name each domain, as in api.example.com or api-*.example.com';
  if (pattern.includes('-.*')) return `this is no regular expression; write ${pattern.replaceAll('-.*', '-*')}`;
  if (!/^\*\w/.test(pattern)) return undefined;
  const name = pattern.slice(1);
  return `would also match other${name}; list ${name} and *.${name}, or write *-${name}`;
}

/** Words the refusal of a pattern that does not fit the grammar. */
export function whyNotPath(pattern: string): string {
  return pathMistake(pattern) ?? `${PATH_SHAPE}; the wildcards are *, ** and {name}`;
}

/** Words the refusal of a pattern that does not fit the grammar. */
export function whyNotHost(pattern: string): string {
  return hostMistake(pattern) ?? HOST_SHAPE;
}
