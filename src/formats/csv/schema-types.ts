import type { StandardSchemaV1 } from '@standard-schema/spec';
import { jsonSchemaOf, propertiesOf } from '../../jobs/json-schema.js';

/** What a schema says that it takes for one property. */
export interface Expectation {
  /** The row's method that gives it. Undefined if the schema takes text, or does not say. */
  read?:
    | 'optionalNumber'
    | 'optionalInteger'
    | 'optionalBigint'
    | 'optionalBoolean'
    | 'optionalDate'
    | 'optionalDay'
    | 'optionalTimestamp';
  nullable: boolean;
  required: boolean;
}

const READS: Record<string, Expectation['read']> = {
  number: 'optionalNumber',
  integer: 'optionalInteger',
  bigint: 'optionalBigint',
  boolean: 'optionalBoolean',
  date: 'optionalDate',
  'string date': 'optionalDay',
  'string date-time': 'optionalTimestamp',
};

/** The properties of a schema that describes itself by Standard JSON Schema; none for one that does not. */
export function expectationsOf(schema: StandardSchemaV1): Map<string, Expectation> {
  return new Map(
    propertiesOf(jsonSchemaOf(schema)).map(({ name, alternatives: all, isRequired }) => {
      const values = all.filter(({ type }) => type !== 'null');
      const reads = new Set(
        values.map(({ type, format }) => READS[type === 'string' ? `string ${format}` : String(type)]),
      );
      const read = reads.size === 1 ? [...reads][0] : undefined;
      return [name, { read, nullable: values.length < all.length, required: isRequired }];
    }),
  );
}
