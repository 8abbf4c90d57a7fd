import { type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import type { Descriptors, Field } from '../descriptors';
import { scalarWireType, WIRE, wireTypeOf } from '../wire';
import { type Arena, writeMembers } from './arena';
import type { Members } from './layout';

/** Makes a function that writes, once for each type, the rules by which the kernel checks a serialized message. */
export function ruleWriter(descriptors: Descriptors, arena: Arena): (message: DescMessage) => number {
  const written = new Map<DescMessage, number>();
  const unfilled: DescMessage[] = [];

  /** Types hold each other, so each has its place before it has its rules. */
  const placeOf = (message: DescMessage): number => {
    if (!written.has(message)) {
      written.set(message, arena.create('Lookup', {}));
      unfilled.push(message);
    }
    return written.get(message) as number;
  };

  const valueRule = (field: Field, type: DescMessage | Scalar): Members<'Rule'> =>
    typeof type === 'object'
      ? { wireType: WIRE.length, rules: placeOf(type), deeper: 1 }
      : { wireType: scalarWireType(type), isUtf8: type === Scalar.STRING && field.utf8Validation };

  const fieldRule = (field: Field): Members<'Rule'> => {
    const value = valueRule(field, field.message ?? field.scalar ?? Scalar.INT32);
    if (field.fieldKind !== 'map') {
      const isNumber = value.wireType !== WIRE.length;
      return { ...value, wireType: wireTypeOf(field), isNumber, isList: field.fieldKind === 'list' };
    }
    const parts = [valueRule(field, field.mapKey), value];
    const entry = new Map(parts.map((part, index) => [index + 1, arena.create('Rule', part)]));
    return { wireType: WIRE.length, rules: arena.create('Lookup', arena.lookup(entry)) };
  };

  return (message) => {
    const place = placeOf(message);
    for (let next = unfilled.pop(); next; next = unfilled.pop()) {
      const fields = [...descriptors.fieldsOf(next).values()];
      const rules = new Map(fields.map((field) => [field.number, arena.create('Rule', fieldRule(field))]));
      writeMembers('Lookup', placeOf(next), arena.lookup(rules));
    }
    return place;
  };
}
