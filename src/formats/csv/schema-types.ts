import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';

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

interface JsonSchema {
  type?: string | string[];
  format?: string;
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  allOf?: JsonSchema[];
  $ref?: string;
  $defs?: Record<string, JsonSchema>;
  properties?: Record<string, JsonSchema>;
  required?: string[];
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

/** JSON Schema has no word for a Date or a bigint, but Zod lets us add them. Other libraries ignore these options. */
const libraryOptions = {
  unrepresentable: 'any',
  override({ zodSchema, jsonSchema }: { zodSchema: { def?: { type?: string } }; jsonSchema: JsonSchema }): void {
    const type = zodSchema.def?.type;
    if (type === 'date' || type === 'bigint') jsonSchema.type = type;
  },
};

/** The properties of a schema that describes itself by Standard JSON Schema; none for one that does not. */
export function expectationsOf(schema: StandardSchemaV1): Map<string, Expectation> {
  const root = describe(schema);
  const alternatives = (node: JsonSchema, depth = 0): JsonSchema[] => {
    const target = node.$ref ? root.$defs?.[node.$ref.replace('#/$defs/', '')] : undefined;
    const inner = target ? [target] : (node.anyOf ?? node.oneOf ?? (node.allOf?.length === 1 ? node.allOf : undefined));
    if (inner && depth < 10) return inner.flatMap((each) => alternatives(each, depth + 1));
    return [node.type].flat().map((type) => ({ ...node, type }));
  };
  const [object, ...others] = alternatives(root);
  const properties = others.length === 0 ? Object.entries(object?.properties ?? {}) : [];
  return new Map(
    properties.map(([key, property]) => {
      const all = alternatives(property);
      const values = all.filter(({ type }) => type !== 'null');
      const reads = new Set(
        values.map(({ type, format }) => READS[type === 'string' ? `string ${format}` : String(type)]),
      );
      const read = reads.size === 1 ? [...reads][0] : undefined;
      return [key, { read, nullable: values.length < all.length, required: object?.required?.includes(key) ?? false }];
    }),
  );
}

function describe(schema: StandardSchemaV1): JsonSchema {
  try {
    const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
    return jsonSchema?.input({ target: 'draft-2020-12', libraryOptions }) ?? {};
  } catch {
    // The standard lets a library throw for what it cannot describe. Such a schema is given text.
    return {};
  }
}
