import type { Json } from '../../jobs/json.js';

const TEXT = '#text';

/** An element of a record, as it is gathered. Names are local: a prefix is its writer's whim. */
export class Element {
  text = '';
  isNil = false;
  private readonly members = new Map<string, Json[]>();
  private attributes: Map<string, string> | undefined;

  constructor(
    readonly name: string,
    given: Record<string, string>,
  ) {
    for (const full in given) {
      const own = localName(full);
      if (/^xmlns(:|$)/.test(full) || (own !== full && /^(schemaLocation|noNamespaceSchemaLocation)$/.test(own)))
        continue;
      if (own === 'nil' && own !== full) this.isNil = /^(true|1)$/.test(given[full]!.trim());
      else (this.attributes ??= new Map()).set(this.attributes.has(own) ? full : own, given[full]!);
    }
  }

  /** A child that repeats and has parts of its own, if it has one. */
  get repeated(): string | undefined {
    return [...this.members].find(([, values]) => values.length > 1 && typeof values[0] === 'object')?.[0];
  }

  add(child: Element): void {
    const value = child.members.size > 0 || child.attributes ? child.toObject(TEXT) : child.isNil ? null : child.text;
    if (!this.members.get(child.name)?.push(value)) this.members.set(child.name, [value]);
  }

  /** Its own text, if it has any, stands under `textKey`. */
  toObject(textKey: string): Record<string, Json> {
    const object = Object.create(null) as Record<string, Json>;
    for (const [name, value] of this.attributes ?? []) object[this.members.has(name) ? `@${name}` : name] = value;
    for (const [name, values] of this.members) object[name] = values.length === 1 ? values[0]! : values;
    if (/[^ \t\r\n]/.test(this.text)) object[textKey in object ? TEXT : textKey] = this.text;
    return object;
  }
}

/** Without its prefix, and with what SQL/XML had to escape: `unit_x0020_price` is `unit price`. */
export function localName(name: string): string {
  const local = name.slice(name.indexOf(':') + 1);
  return local.includes('_x')
    ? local.replace(/_x([\dA-F]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)))
    : local;
}
