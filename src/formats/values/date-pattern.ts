import { dayOf } from './calendar.js';
import { fixedSpelling, type PatternReader } from './date-spelling.js';

/** Three fields with what stands between them, then perhaps a time, which is read as any other time is. */
const PATTERN = /^(y+|m+|d+)([^a-z\d]*)(y+|m+|d+)([^a-z\d]*)(y+|m+|d+)(\.?)(?:,? ?(?:'?T'?)?h[hmsfaptzx:., ']*)?$/i;

function expressionFor(token: string, packed: boolean): string | undefined {
  if (token === 'yyyy' || token === 'yy') return `(?<year>\\d{${token.length}})`;
  if (token === 'mmm' || token === 'mmmm') return '(?<month>\\p{L}+)\\.?';
  if (token.length > 2 || token === 'y') return undefined;
  return `(?<${token.startsWith('d') ? 'day' : 'month'}>\\d{${packed ? 2 : '1,2'}})`;
}

/** Undefined unless the pattern has a year, a month and a day, once each. */
export function compilePattern(pattern: string): PatternReader | undefined {
  const parts = pattern.length > 64 ? undefined : PATTERN.exec(pattern.toLowerCase())?.slice(1);
  if (!parts || new Set([parts[0]?.[0], parts[2]?.[0], parts[4]?.[0]]).size < 3) return undefined;
  const packed = !pattern.toLowerCase().includes('mmm') && (parts[1] === '' || parts[3] === '');
  const pieces = parts.map((part, index) =>
    index % 2 === 0 ? expressionFor(part, packed) : part.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'),
  );
  if (pieces.includes(undefined)) return undefined;
  // Digits may follow the date directly only where the pattern says so, lest half a year be read as an hour.
  const boundary = /[ymd]h/i.test(pattern) ? '' : '(?!\\d)';
  const expression = new RegExp(`^${pieces.join('')}${boundary}(?<rest>.*)$`, 'u');
  return (text) => {
    const groups = expression.exec(text)?.groups;
    if (!groups) return null;
    const { year = '', month = '', day = '', rest } = groups;
    return fixedSpelling(dayOf(year, month, day), rest);
  };
}
