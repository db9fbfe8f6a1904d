import { celMethod, CelScalar, objectType, type CelFunc, type CelType, type CelValue } from '@bufbuild/cel';
import { create, createFileRegistry, type DescMessage } from '@bufbuild/protobuf';
import { reflect, type ReflectMessage } from '@bufbuild/protobuf/reflect';
import { FieldDescriptorProto_Type, FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import { itemAt } from '../common/collections.js';
import { spend } from './work-budget.js';

const { BOOL, INT } = CelScalar;
const ACCESS_COST = 3;

/**
 * A CEL type of our own. The library knows no other kind than a protobuf message, so a value is a message with one
 * field of text. That text must be canonical, since `==` compares it.
 */
export class OpaqueType {
  readonly type: CelType;
  private readonly schema: DescMessage;

  constructor(name: string) {
    const field = [{ name: 'value', jsonName: 'value', number: 1, type: FieldDescriptorProto_Type.STRING }];
    const file = { name, package: 'kubernetes', syntax: 'proto3', messageType: [{ name, field }] };
    const registry = createFileRegistry(create(FileDescriptorProtoSchema, file), () => undefined);
    this.schema = itemAt(itemAt([...registry.files], 0).messages, 0);
    this.type = objectType(this.schema);
  }

  wrap(text: string): ReflectMessage {
    spend(ACCESS_COST);
    const message = reflect(this.schema);
    message.set(itemAt(this.schema.fields, 0), text);
    return message;
  }

  unwrap(value: CelValue): string {
    spend(ACCESS_COST);
    return (value as ReflectMessage).get(itemAt(this.schema.fields, 0)) as string;
  }

  /** Gives the three methods with which Kubernetes compares two values of a type. */
  comparisons(compare: (first: string, second: string) => number): CelFunc[] {
    const orderOf = (first: CelValue, second: CelValue): number => compare(this.unwrap(first), this.unwrap(second));
    return [
      celMethod('compareTo', this.type, [this.type], INT, function (other) {
        return BigInt(orderOf(this, other));
      }),
      celMethod('isLessThan', this.type, [this.type], BOOL, function (other) {
        return orderOf(this, other) < 0;
      }),
      celMethod('isGreaterThan', this.type, [this.type], BOOL, function (other) {
        return orderOf(this, other) > 0;
      }),
    ];
  }
}
