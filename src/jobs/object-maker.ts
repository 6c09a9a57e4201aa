type Maker<Source, Value> = (source: Source) => Record<string, Value>;

/** V8 does not optimise a much longer function. */
const MOST_UNROLLED = 500;

/**
 * Makes a function that gives an object with these keys, and with what `valueOf` gives for the index of each. A store in a
 * loop meets every key, and is five times as slow as one that meets a single key, so the loop is written out. That code holds
 * only numbers: the keys, which may come from a file, stay data.
 */
export function objectMaker<Source, Value>(
  keys: readonly string[],
  valueOf: (source: Source, index: number) => Value,
): Maker<Source, Value> {
  // A copy keeps its shape, where adding many properties one by one would make a slow dictionary.
  const blank = Object.fromEntries(keys.map((key) => [key, null]));
  const stores = keys.slice(0, MOST_UNROLLED).map((_, at) => `object[keys[${at}]] = valueOf(source, ${at});`);
  const code = `return (source) => {
    const object = { ...blank };
    ${stores.join('\n')}
    for (let at = ${stores.length}; at < keys.length; at++) object[keys[at]] = valueOf(source, at);
    return object;
  }`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- See above.
  const make = new Function('blank', 'keys', 'valueOf', code) as (...given: unknown[]) => Maker<Source, Value>;
  // A key that has been a property's name is compared by its address.
  return make(
    blank,
    keys.map((key) => Object.keys({ [key]: null })[0]),
    valueOf,
  );
}
