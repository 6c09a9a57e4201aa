import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';

export interface JsonSchema {
  type?: string | string[];
  format?: string;
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  allOf?: JsonSchema[];
  $ref?: string;
  $defs?: Record<string, JsonSchema>;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  description?: string;
  default?: unknown;
  enum?: unknown[];
}

/** JSON Schema has no word for a Date or a bigint, but Zod lets us add them. Other libraries ignore these options. */
const libraryOptions = {
  unrepresentable: 'any',
  override({ zodSchema, jsonSchema }: { zodSchema: { def?: { type?: string } }; jsonSchema: JsonSchema }): void {
    const type = zodSchema.def?.type;
    if (type === 'date' || type === 'bigint') jsonSchema.type = type;
  },
};

/** What a schema takes, if it describes itself by Standard JSON Schema. */
export function jsonSchemaOf(schema: StandardSchemaV1): JsonSchema {
  try {
    const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
    return jsonSchema?.input({ target: 'draft-2020-12', libraryOptions }) ?? {};
  } catch {
    // The standard lets a library throw for what it cannot describe.
    return {};
  }
}

/** The properties of a schema for objects, each as the plain schemas of which it may be any. */
export function propertiesOf(
  root: JsonSchema,
): { name: string; own: JsonSchema; alternatives: JsonSchema[]; isRequired: boolean }[] {
  const alternatives = (node: JsonSchema, depth = 0): JsonSchema[] => {
    const target = node.$ref ? root.$defs?.[node.$ref.replace('#/$defs/', '')] : undefined;
    const inner = target ? [target] : (node.anyOf ?? node.oneOf ?? (node.allOf?.length === 1 ? node.allOf : undefined));
    if (inner && depth < 10) return inner.flatMap((each) => alternatives(each, depth + 1));
    return [node.type].flat().map((type) => ({ ...node, type }));
  };
  const [object, ...others] = alternatives(root);
  const properties = others.length === 0 ? Object.entries(object?.properties ?? {}) : [];
  return properties.map(([name, own]) => ({
    name,
    own,
    alternatives: alternatives(own),
    isRequired: object?.required?.includes(name) ?? false,
  }));
}
