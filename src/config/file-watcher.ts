import { statSync } from 'node:fs';

const POLL_MS = 125;
/** A change is reported after this many polls without another, so that half-written files are not loaded. */
const QUIET_POLLS = 500 / POLL_MS;

function describe(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${path}:${ino}:${size}:${mtimeMs}:${ctimeMs}\n`;
  } catch {
    return `${path}:unreadable\n`;
  }
}

/**
 * Watches files by polling. Change notifications miss a swap of symbolic links, which is how Kubernetes updates a
 * volume.
 */
export class FileWatcher {
  private readonly extraFiles = new Set<string>();
  /** The fingerprint of the files just before they were last read. */
  private baseline = '';
  private latest = '';
  private quietPolls = 0;
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly listFiles: () => readonly string[],
    private readonly onChange: () => void,
  ) {
    this.restart();
    this.timer = setInterval(() => this.poll(), POLL_MS).unref();
  }

  /** Call this just before reading the files, so that no change is missed. It forgets the files of `alsoWatch`. */
  restart(): void {
    this.extraFiles.clear();
    this.baseline = this.fingerprint();
  }

  /** Watches one more file, such as a secret that a resource names. Call this just before reading that file. */
  alsoWatch(path: string): void {
    if (!this.extraFiles.has(path)) this.baseline += describe(path);
    this.extraFiles.add(path);
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private fingerprint(): string {
    return [...this.listFiles(), ...this.extraFiles].map(describe).join('');
  }

  private poll(): void {
    const current = this.fingerprint();
    this.quietPolls = current === this.latest ? this.quietPolls + 1 : 0;
    this.latest = current;
    if (current === this.baseline || this.quietPolls < QUIET_POLLS) return;
    this.baseline = current;
    this.onChange();
  }
}
