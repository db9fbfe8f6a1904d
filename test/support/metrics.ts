export type Labels = Record<string, string>;

export interface Sample {
  name: string;
  labels: Labels;
  value: number;
}

function parseSample(line: string): Sample {
  const [, name, labelText = '', value] = /^([\w:]+)(?:\{(.*)\})? (\S+)/s.exec(line) ?? [];
  if (!name || !value) throw new Error(`Not a Prometheus sample: ${line}`);
  const unescape = (text: string) => text.replace(/\\(.)/g, (_, escaped) => (escaped === 'n' ? '\n' : escaped));
  const pairs = [...labelText.matchAll(/(\w+)="((?:[^"\\]|\\.)*)"/g)].map(([, key, text]) => [key, unescape(text!)]);
  return { name, labels: Object.fromEntries(pairs), value: Number(value.replace('Inf', 'Infinity')) };
}

/** Parses one scrape in Prometheus's text format. */
export function parseMetrics(text: string) {
  const lines = text.split('\n').filter((line) => line && !line.startsWith('#'));
  const samples = lines.map(parseSample);
  const series = (name: string, labels: Labels = {}) =>
    samples.filter(
      (sample) => sample.name === name && Object.entries(labels).every(([key, value]) => sample.labels[key] === value),
    );
  return {
    text,
    samples,
    series,
    /** Sums the series that have these labels. It throws if there is none, so a misspelt name cannot pass for zero. */
    value(name: string, labels: Labels = {}): number {
      const found = series(name, labels);
      if (found.length === 0) throw new Error(`No series ${name} with ${JSON.stringify(labels)}`);
      return found.reduce((sum, { value }) => sum + value, 0);
    },
  };
}
