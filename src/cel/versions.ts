import { celFunc, celMethod, CelScalar, type CelFunc, type CelValue } from '@bufbuild/cel';
import { OpaqueType } from './opaque-type.js';
import { order } from './ordering.js';
import { spend } from './work-budget.js';

const { BOOL, INT, STRING } = CelScalar;
const version = new OpaqueType('Semver');
const MAX_LENGTH = 256;
const VERSION = /^(\d{1,18}\.\d{1,18}\.\d{1,18})(?:-([\da-z.-]+))?(?:\+([\da-z.-]+))?$/i;
const NUMBER = /^\d+$/;

/** Drops a leading `v` and leading zeros, and fills in a missing minor or patch number. */
function normalized(text: string): string {
  const [start, ...numbers] = /^v?(\d+)(?:\.(\d+)(?:\.(\d+))?)?/.exec(text) ?? [];
  if (start === undefined) return text;
  const rest = text.slice(start.length);
  if (rest !== '' && numbers[2] === undefined) return text;
  return numbers.map((number = '0') => BigInt(number)).join('.') + rest;
}

/** Gives the version without its build metadata, which no comparison reads, or `undefined` if it is not valid. */
function parseVersion(text: string, normalize = false): string | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  spend(3 + text.length / 8);
  const [, core, preRelease, build] = VERSION.exec(normalize ? normalized(text) : text) ?? [];
  if (core === undefined || build?.split('.').includes('')) return undefined;
  if ([...core.split('.'), ...(preRelease?.split('.') ?? [])].some((part) => /^(0\d+)?$/.test(part))) return undefined;
  return preRelease === undefined ? core : `${core}-${preRelease}`;
}

function versionOf(text: string, normalize = false): CelValue {
  const canonical = parseVersion(text, normalize);
  if (canonical === undefined) throw new Error('cannot apply semver to text that is not a version');
  return version.wrap(canonical);
}

/** Gives the three numbers, and then the identifiers of the pre-release. */
function partsOf(canonical: string): string[] {
  spend(canonical.length / 8);
  return canonical.replace('-', '.').split('.');
}

function compareParts(first: string, second: string): number {
  const [isFirstNumber, isSecondNumber] = [NUMBER.test(first), NUMBER.test(second)];
  if (isFirstNumber !== isSecondNumber) return isFirstNumber ? -1 : 1;
  return (isFirstNumber && order(first.length, second.length)) || order(first, second);
}

function compareVersions(first: string, second: string): number {
  const [a, b] = [partsOf(first), partsOf(second)];
  const common = Math.min(a.length, b.length);
  for (let i = 0; i < common; i++) if (a[i] !== b[i]) return compareParts(a[i] ?? '', b[i] ?? '');
  // A release comes after its pre-releases, but a longer pre-release comes after a shorter one.
  return common === 3 ? order(b.length, a.length) : order(a.length, b.length);
}

/** Kubernetes' semver library. Each function charges its own work to the budget. */
export const versionFunctions: CelFunc[] = [
  celFunc('isSemver', [STRING], BOOL, (text) => parseVersion(text) !== undefined),
  celFunc('isSemver', [STRING, BOOL], BOOL, (text, normalize) => parseVersion(text, normalize) !== undefined),
  celFunc('semver', [STRING], version.type, versionOf),
  celFunc('semver', [STRING, BOOL], version.type, versionOf),
  ...['major', 'minor', 'patch'].map((name, position) =>
    celMethod(name, version.type, [], INT, function () {
      return BigInt(partsOf(version.unwrap(this))[position] ?? 0);
    }),
  ),
  ...version.comparisons(compareVersions),
];
