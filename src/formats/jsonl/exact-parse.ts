/** A float holds any number of up to 15 digits whose exponent has up to two. */
const MAY_BE_LONG = /[:,[\s]-?\d(?:[\d.]{15}|[\d.]{0,14}[eE][+-]?\d{3})/;

/** `JSON.parse`, except that a number which a float would change is given as the string that was written. */
export function parseExactly(text: string, onLongNumber: () => void): unknown {
  const value: unknown = JSON.parse(text);
  if (typeof value !== 'number' && !MAY_BE_LONG.test(text)) return value;
  // Escapes and quotes are tokens of their own: a pattern for a whole string overflows the stack on a long one.
  let inString = false;
  const exact = text.replace(/\\.|"|-?\d[\d.eE+-]*/g, (token) => {
    if (token === '"') inString = !inString;
    return inString || token === '"' || survives(token) ? token : `"${token}"`;
  });
  if (exact.length === text.length) return value;
  onLongNumber();
  return JSON.parse(exact);
}

function survives(token: string): boolean {
  const value = Number(token);
  // 2^53 and its like are exact, but their neighbours in the column are not.
  if (/^-?\d+$/.test(token)) return Number.isSafeInteger(value);
  return Number.isFinite(value) && significantDigits(String(value)) === significantDigits(token);
}

function significantDigits(number: string): string {
  return /[1-9](\d*[1-9])?/.exec(number.replace(/e.*|\./gi, ''))?.[0] ?? '';
}
