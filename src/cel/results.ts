import { celType, isCelList, isCelMap, isCelUint, type CelValue } from '@bufbuild/cel';
import { toJson as messageToJson } from '@bufbuild/protobuf';
import { isReflectMessage } from '@bufbuild/protobuf/reflect';
import { toJson, type Json } from '../common/json.js';
import { MAX_QUANTITY, ExpressionError, type ResultTypes } from './expression.js';

// These converters take CEL's own values, and also plain ones, since an expression that only selects fields bypasses
// the interpreter.

function mismatch(wanted: string, value: unknown): ExpressionError {
  const type = Array.isArray(value) ? 'list' : value instanceof Map ? 'map' : celType(value as CelValue).name;
  return new ExpressionError(`the result must be ${wanted}, but is of type ${type}`);
}

function asJson(value: unknown): Json {
  if (typeof value !== 'object' || value === null) return value as Json;
  if (isCelUint(value)) return value.value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (Array.isArray(value) || isCelList(value)) return Array.from(value as Iterable<unknown>, asJson);
  if (value instanceof Map || isCelMap(value)) {
    const entries = value as Iterable<[unknown, unknown]>;
    return new Map(Array.from(entries, ([key, item]) => [String(isCelUint(key) ? key.value : key), asJson(item)]));
  }
  return isReflectMessage(value) ? toJson(messageToJson(value.desc, value.message)) : null;
}

function asText(value: unknown): string | ExpressionError {
  if (typeof value === 'string') return value;
  const whole = isCelUint(value) ? value.value : value;
  return typeof whole === 'bigint' ? String(whole) : mismatch('text or an integer', value);
}

function asQuantity(value: unknown): number | ExpressionError {
  const given = isCelUint(value) ? value.value : value;
  if (typeof given !== 'bigint' && typeof given !== 'number') return mismatch('a whole number', value);
  const quantity = Number(given);
  if (Number.isInteger(quantity) && quantity >= 0 && quantity <= MAX_QUANTITY) return Math.abs(quantity);
  return new ExpressionError(`the result must be a whole number from 0 to ${MAX_QUANTITY}`);
}

export const CONVERTERS: { [R in keyof ResultTypes]: (value: unknown) => ResultTypes[R] | ExpressionError } = {
  boolean: (value) => (typeof value === 'boolean' ? value : mismatch('true or false', value)),
  quantity: asQuantity,
  quantityOrNull: (value) => (value === null ? null : asQuantity(value)),
  text: asText,
  textOrNull: (value) => (value === null ? null : asText(value)),
  json: asJson,
  opaque: (value) => value,
};
