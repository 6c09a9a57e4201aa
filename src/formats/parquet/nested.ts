// Lists, maps and structs as JSON text. The library assembles each as plain groups, whose members are named by number.
import type { SchemaTree } from 'hyparquet';
import { Fault, type Spelling } from './spelling.js';

/** A node of the schema, with the element that the library is shown: no annotation, and a number for a name. */
export interface Node {
  own: SchemaTree['element'];
  shown: SchemaTree;
  children: Node[];
  /** Of a leaf, whose values are text by the time that they are assembled. */
  spelling?: Spelling | undefined;
}

type Spell = (value: unknown) => string;
type Group = Record<string, unknown>;

/** Carries a value's fault out of its row. */
export class FaultyValue extends Error {
  constructor(readonly fault: Fault) {
    super(fault.problem);
  }
}

const isMarked = ({ own }: Node, ...names: string[]): boolean =>
  names.includes(own.logical_type?.type ?? '') || names.includes(own.converted_type ?? '');
const isRepeated = ({ own }: Node): boolean => own.repetition_type === 'REPEATED';
const memberOf = (group: unknown, { shown }: Node): unknown => (group as Group)[shown.element.name];
const listOf = (values: unknown, spell: Spell): string => `[${(values as unknown[]).map(spell).join()}]`;

function leafJson({ kind }: Spelling): Spell {
  return (value) => {
    if (value instanceof Fault) throw new FaultyValue(value);
    if (typeof value !== 'string') throw new Error('a value is missing');
    const isBare =
      kind === 'double' ? /\d$/.test(value) : kind === 'boolean' || kind === 'bigint' || kind === 'decimal';
    return isBare ? value : JSON.stringify(value);
  };
}

function mapJson(pairs: Node): Spell {
  const [key, value] = pairs.children as [Node, Node];
  const [spellKey, spellValue] = [jsonOf(key), jsonOf(value)];
  const pairJson = (pair: unknown): string => {
    const name = spellKey(memberOf(pair, key));
    return `${name[0] === '"' ? name : JSON.stringify(name)}:${spellValue(memberOf(pair, value))}`;
  };
  return (group) => `{${(memberOf(group, pairs) as unknown[]).map(pairJson).join()}}`;
}

/** Older writers leave out the level between a list and its elements, and say so by these names. */
function listJson(list: Node, inner: Node): Spell {
  const [element, other] = inner.children;
  const isElement =
    !element || other || isRepeated(element) || ['array', `${list.own.name}_tuple`].includes(inner.own.name);
  if (isElement) {
    const spell = oneJson(inner);
    return (group) => listOf(memberOf(group, inner), spell);
  }
  const spell = jsonOf(element);
  return (group) => listOf(memberOf(group, inner), (each) => spell(memberOf(each, element)));
}

function oneJson(node: Node): Spell {
  if (node.spelling) return leafJson(node.spelling);
  const [only, other] = node.children;
  if (only && !other && isRepeated(only)) {
    if (isMarked(node, 'MAP', 'MAP_KEY_VALUE') && only.children.length === 2) return mapJson(only);
    if (isMarked(node, 'LIST', 'MAP')) return listJson(node, only);
  }
  const members = node.children.map((child) => ({ child, name: JSON.stringify(child.own.name), spell: jsonOf(child) }));
  return (group) => `{${members.map(({ child, name, spell }) => `${name}:${spell(memberOf(group, child))}`).join()}}`;
}

export function jsonOf(node: Node): Spell {
  const spell = oneJson(node);
  if (isRepeated(node)) return (values) => listOf(values, spell);
  return (value) => (value === null ? 'null' : spell(value));
}
