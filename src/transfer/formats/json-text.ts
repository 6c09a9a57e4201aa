// JSON taken apart as text, since parsing it would respell numbers, reorder keys and drop repeated ones.
import type { Elements } from '../../databases/tables/catalog.js';

function endOfString(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); ; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text[before] === '\\') before--;
    if ((at - before) % 2 === 1) return at;
  }
}

/** The elements of a valid JSON array, or the keys and values of an object in turn, as written and with their padding. */
export function partsOf(text: string): string[] {
  const parts: string[] = [];
  for (let at = 0, start = 0, depth = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') at = endOfString(text, at);
    else if (character === '{' || character === '[') {
      if (++depth === 1) start = at + 1;
    } else if (character === ',' || character === ':' ? depth === 1 : isClosing(character) && --depth === 0) {
      parts.push(text.slice(start, at));
      start = at + 1;
    }
  }
  return parts.length === 1 && parts[0]!.trim() === '' ? [] : parts;
}

/** Of valid JSON. */
export function isDeeperThan(text: string, limit: number): boolean {
  if (text.length <= 2 * limit) return false;
  for (let at = 0, depth = 0; at < text.length; at++) {
    if (text[at] === '"') at = endOfString(text, at);
    else if (isClosing(text[at])) depth--;
    else if ((text[at] === '{' || text[at] === '[') && ++depth > limit) return true;
  }
  return false;
}

const isClosing = (character: string | undefined): boolean => character === '}' || character === ']';

/** The text that a JSON string stands for. Any other value stays as written. */
export function unquoted(json: string): string {
  if (json[0] !== '"') return json;
  return json.includes('\\') ? (JSON.parse(json) as string) : json.slice(1, -1);
}

/** For a format that has only text: the JSON that a string spells, if it does. */
export function spelledIn(json: string): string {
  try {
    JSON.parse(unquoted(json));
    return unquoted(json);
  } catch {
    return json;
  }
}

/** The elements of a valid JSON array. With `ofJson` they stay JSON themselves. */
export function elementsOf(json: string, ofJson: boolean): Elements {
  return partsOf(json).map((part) => {
    const element = part.trim();
    if (element === 'null') return null;
    if (ofJson) return element;
    return element[0] === '[' ? elementsOf(element, ofJson) : unquoted(element);
  });
}

/** How an export writes JSON's own null in a json column. The space tells it from NULL, and other readers ignore it. */
export const JSON_NULL = 'null ';
