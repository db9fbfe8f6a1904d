import * as z from 'zod';
import type { FieldPath } from '../document.js';

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function valueAt(root: unknown, path: FieldPath): unknown {
  let value = root;
  for (const step of path) {
    value = typeof value === 'object' && value !== null ? (value as Record<string | number, unknown>)[step] : undefined;
  }
  return value;
}

function unwrap(schema: z.core.$ZodType): z.core.$ZodType {
  const wraps = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault;
  return wraps ? unwrap(schema.unwrap()) : schema;
}

function childOf(schema: z.core.$ZodType, step: string | number): z.core.$ZodType | undefined {
  if (schema instanceof z.ZodArray) return typeof step === 'number' ? unwrap(schema.element) : undefined;
  if (schema instanceof z.ZodRecord) return unwrap(schema.valueType);
  if (!(schema instanceof z.ZodObject) || !Object.hasOwn(schema.shape, step)) return undefined;
  return unwrap(schema.shape[step] as z.core.$ZodType);
}

export function fieldNamesAt(root: z.core.$ZodType, path: FieldPath): string[] {
  const schema = path.reduce<z.core.$ZodType | undefined>((parent, step) => parent && childOf(parent, step), root);
  return schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
}

/** Visits each part of a value for which the schema has a place, whether or not the value is valid. */
export function walk(
  schema: z.core.$ZodType,
  value: unknown,
  visit: (schema: z.core.$ZodType, value: unknown, path: FieldPath) => void,
  path: FieldPath = [],
): void {
  visit(schema, value, path);
  const children = Array.isArray(value) ? [...value.entries()] : isRecord(value) ? Object.entries(value) : [];
  for (const [step, child] of children) {
    const childSchema = childOf(schema, step);
    if (childSchema) walk(childSchema, child, visit, [...path, step]);
  }
}
