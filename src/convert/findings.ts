import { printable } from './printable.js';
import { formatPlace, type Place } from './source.js';

export interface Finding {
  readonly kind: 'error' | 'loosens' | 'note';
  readonly place: Place;
  readonly message: string;
}

/** What a conversion has to tell the user. */
export class Findings {
  private readonly byLine = new Map<string, Finding>();

  get all(): Finding[] {
    return [...this.byLine.values()].sort(
      ({ place: a }, { place: b }) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0),
    );
  }

  count(kind: Finding['kind']): number {
    return [...this.byLine.values()].filter((finding) => finding.kind === kind).length;
  }

  /** The input is unreadable, or the peer would refuse it. Nothing is printed, even with `--force`. */
  error(place: Place, message: string): void {
    this.add({ kind: 'error', place, message });
  }

  /** Something is not kept, and Tollgate could admit a call that the peer refuses. It takes `--force`. */
  loosens(place: Place, message: string): void {
    this.add({ kind: 'loosens', place, message });
  }

  /** Something is not kept, but no limit gets looser. */
  note(place: Place, message: string): void {
    this.add({ kind: 'note', place, message });
  }

  /** A YAML anchor is read once for each alias, and is reported once. */
  private add(finding: Finding): void {
    this.byLine.set(formatFinding(finding), finding);
  }
}

export function formatFinding({ kind, place, message }: Finding): string {
  return printable(`${kind}: ${formatPlace(place)}: ${message}`);
}
