import { itemAt } from '../../common/collections.js';
import { readPrincipal, type NameType, type Principal } from './principal.js';

/**
 * What a wildcard may stand for. It takes nothing that an upstream could read as another name, such as `..`, an escape
 * or a query. A `+` would join a second attribute to a subject's.
 */
const PLAIN_SEGMENT: Readonly<Record<NameType, RegExp>> = {
  URI: /^(?!\.\.?$)[\w.~:@=+-]+$/,
  'DNS name': /^[\w-]+$/,
  subject: /^[\w.]+=(?:\\.|[^\\+])+$/s,
};
const ANY_VALUE = /^[\w.]+=\*$/;
const WHOLE_SEGMENTS = 'a wildcard stands for whole segments';

function uriMistake({ text, segments }: Principal): string | undefined {
  const [start, path] = [itemAt(segments, 0), segments.slice(1)];
  if (/^(uri|dns):/i.test(text)) return `write the name without "${text.slice(0, 4)}"`;
  if (start.includes('*')) return 'a wildcard can stand only in the path; list each trust domain';
  if (/^spiffe:/i.test(start) && !/^spiffe:\/\/[a-z0-9._-]+$/.test(start))
    return 'a SPIFFE id starts with spiffe:// and a trust domain, in lower case and with no port';
  if (start.startsWith('spiffe:') && path.includes('')) return 'a SPIFFE id has no empty segment, and no final slash';
  if (path.slice(0, -1).includes('**')) return '** can stand only at the end';
  if (path.some((segment) => /[*{}]/.test(segment) && !/^\*\*?$/.test(segment)))
    return `${WHOLE_SEGMENTS}, as in spiffe://example.org/ns/*/sa/web or spiffe://example.org/ns/shop/**`;
  return undefined;
}

function dnsMistake({ text, segments }: Principal): string | undefined {
  if (text.includes('/'))
    return 'a SPIFFE id starts with spiffe://, and a subject is written as in CN=billing,O=Example';
  if (segments.slice(1).includes('**')) return '** can stand only at the start of a DNS name';
  if (segments.some((label) => label.includes('*') && !/^\*\*?$/.test(label)))
    return `${WHOLE_SEGMENTS}, as in *.clients.example.com`;
  if (text.endsWith('*')) return 'name a domain or a trust domain, as in *.example.com or spiffe://example.org/**';
  if (!segments.every((label) => /^([\w-]+|\*\*?)$/.test(label)))
    return 'must be a URI, a DNS name, or a subject such as CN=billing,O=Example';
  return undefined;
}

function subjectMistake({ segments }: Principal): string | undefined {
  if (!segments.every((attribute) => /^[\w.]+=[^ ]/.test(attribute)))
    return 'write a subject as in CN=billing,O=Example, with no space around "," or "=", and \\, for a comma in a value';
  if (segments.some((attribute) => attribute.includes('*') && !ANY_VALUE.test(attribute)))
    return `${WHOLE_SEGMENTS}, as in CN=*,O=Example`;
  return undefined;
}

const MISTAKE_FINDERS = { URI: uriMistake, 'DNS name': dnsMistake, subject: subjectMistake };

/** One entry of `principals`. */
export class PrincipalPattern {
  private readonly pattern: Principal;
  /** The segments other than `**`. */
  private readonly fixed: readonly string[];
  private readonly isOpen: boolean;

  constructor(source: string) {
    this.pattern = readPrincipal(source);
    this.fixed = this.pattern.segments.filter((segment) => segment !== '**');
    this.isOpen = this.fixed.length < this.pattern.segments.length;
  }

  /** Says why the pattern cannot mean what its author wanted. */
  mistake(): string | undefined {
    if (this.pattern.text !== this.pattern.text.trim()) return 'has white space at its start or end';
    return MISTAKE_FINDERS[this.pattern.type](this.pattern);
  }

  /** Whether it takes any namespace of a mesh, and so the gateway's too. */
  spansNamespaces(): boolean {
    return /^spiffe:\/\/[^/]+(\/ns)?(\/\*)*(\/sa)?(\/\*\*?)+$/.test(this.pattern.text);
  }

  matches({ type, segments }: Principal): boolean {
    const { fixed, isOpen } = this;
    if (type !== this.pattern.type) return false;
    const extra = segments.length - fixed.length;
    // As in a policy's paths and hosts, `/a/**` takes `/a`, but `**.example.com` does not take `example.com`.
    if (isOpen ? extra < (type === 'URI' ? 0 : 1) : extra !== 0) return false;
    const offset = type === 'DNS name' ? extra : 0;
    return segments.every((segment, i) => {
      const wanted = fixed[i - offset] ?? '*';
      if (!wanted.endsWith('*')) return segment === wanted;
      return segment.startsWith(wanted.slice(0, -1)) && PLAIN_SEGMENT[type].test(segment);
    });
  }
}
