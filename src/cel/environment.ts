import { celEnv, celFunc, celMethod, isCelError, isCelList, type CelFunc, type CelValue } from '@bufbuild/cel';
import { strings } from '@bufbuild/cel/ext';
import { addressFunctions } from './addresses.js';
import { base64Functions } from './base64.js';
import { collectionFunctions, spendOnComparison } from './collections.js';
import { conversionFunctions, isMisread } from './conversions.js';
import { listFunctions } from './lists.js';
import { mathFunctions } from './math.js';
import { networkFunctions } from './networks.js';
import { hasFunction } from './presence.js';
import { quantityFunctions } from './quantities.js';
import { setFunctions } from './sets.js';
import { stringFunctions } from './strings.js';
import { urlFunctions } from './urls.js';
import { versionFunctions } from './versions.js';
import { spend, spendOnWalk } from './work-budget.js';

/** How many times slower each of these functions is than a plain scan of its arguments. */
const RATES: Partial<Record<string, number>> = { format: 16, 'strings.quote': 16, trim: 4, timestamp: 4 };
const CONSTANT_TIME = ['size', 'type', 'dyn'];

function spendOnCall(name: string, target: CelValue | undefined, args: CelValue[]): void {
  const [first, second] = args;
  if (name === '_==_' || name === '_!=_') return spendOnComparison(first, second);
  if (name === 'startsWith' || name === 'endsWith') return spendOnWalk(first);
  if (name === '@in' && isCelList(second)) {
    spend(second.size / 4);
    for (const item of second) spendOnComparison(first, item);
    return;
  }
  if (name === 'join' && isCelList(target) && typeof first === 'string') spend((target.size * first.length) / 256);
  // The library builds a number formatter for each %f, which is slow.
  if (name === 'format' && isCelList(first)) spend(first.size * 50);
  if (name === 'timestamp' || name === 'duration') spend(name === 'duration' ? 30 : 5);
  for (const value of [target, ...args]) spendOnWalk(value, RATES[name]);
}

/** Wraps a library function so that it charges its work to the budget, and its errors quote no argument. */
function metered(func: CelFunc): CelFunc {
  const call = (target: CelValue | undefined, args: CelValue[]): CelValue => {
    spendOnCall(func.name, target, args);
    const result = isMisread(func.name, args[0]) ? undefined : func.call(0, target, args);
    if (result === undefined || isCelError(result)) throw new Error(`cannot apply ${func.name} to this value`);
    return result;
  };
  if (func.target === undefined)
    return celFunc(func.name, func.arguments, func.result, (...args) => call(undefined, args as CelValue[]));
  return celMethod(func.name, func.target, func.arguments, func.result, function (...args) {
    return call(this, args as CelValue[]);
  });
}

function needsMeter({ name, target, arguments: parameters }: CelFunc): boolean {
  const types = [target, ...parameters].map((type) => type?.name ?? '');
  return (
    !CONSTANT_TIME.includes(name) && types.some((type) => ['string', 'bytes', 'list', 'map', 'dyn'].includes(type))
  );
}

/** Standard CEL, the strings extension and Kubernetes' libraries. Of two with one signature, the later is used. */
export const environment = celEnv({
  funcs: [
    ...Array.from(celEnv({ funcs: strings }).funcs, (func) => (needsMeter(func) ? metered(func) : func)),
    ...stringFunctions,
    ...collectionFunctions,
    ...conversionFunctions,
    ...networkFunctions,
    ...addressFunctions,
    ...listFunctions,
    ...setFunctions,
    ...mathFunctions,
    ...base64Functions,
    ...urlFunctions,
    ...quantityFunctions,
    ...versionFunctions,
    hasFunction,
  ],
});
