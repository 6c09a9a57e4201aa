import { InvalidValue } from './format.js';
import { type Meanings, type Question, UnknownMeaning } from './meanings.js';
import { isZone, type Zone, zoneNamed } from './zone.js';

/** A zone that uses an abbreviation, and how far ahead of UTC it then is. ET and the like have no one offset. */
type Use = { zone: string; offset: number | undefined };

const HOUR = 3_600_000;
const OFFSET = /^([-+])(0\d|1[0-5]):([0-5]\d)$/;

/** `Intl` has few abbreviations in any one locale, and Node's releases differ in which. */
const ZONES = [
  'America/Los_Angeles PST-8 PDT-7 PT',
  'America/Denver MDT-6 MT',
  'America/Phoenix MST-7',
  'America/Chicago CST-6 CDT-5 CT',
  'America/New_York EST-5 EDT-4 ET',
  'America/Halifax AST-4 ADT-3',
  'America/St_Johns NST-3.5 NDT-2.5',
  'America/Anchorage AKST-9 AKDT-8',
  'Pacific/Honolulu HST-10',
  'America/Sao_Paulo BRT-3',
  'Europe/London BST+1',
  'Europe/Lisbon WET+0 WEST+1',
  'Europe/Paris CET+1 CEST+2 MEZ+1 MESZ+2',
  'Europe/Helsinki EET+2 EEST+3',
  'Europe/Moscow MSK+3',
  'Africa/Lagos WAT+1',
  'Africa/Maputo CAT+2',
  'Africa/Johannesburg SAST+2',
  'Africa/Nairobi EAT+3',
  'Asia/Kolkata IST+5.5',
  'Europe/Dublin IST+1',
  'Asia/Jerusalem IST+2 IDT+3',
  'Asia/Riyadh AST+3',
  'Asia/Dubai GST+4',
  'Asia/Karachi PKT+5',
  'Asia/Bangkok ICT+7',
  'Asia/Jakarta WIB+7',
  'Asia/Shanghai CST+8',
  'Asia/Hong_Kong HKT+8',
  'Asia/Singapore SGT+8',
  'Asia/Manila PHT+8',
  'Asia/Tokyo JST+9',
  'Asia/Seoul KST+9',
  'Australia/Perth AWST+8',
  'Australia/Darwin ACST+9.5',
  'Australia/Adelaide ACDT+10.5',
  'Australia/Brisbane AEST+10',
  'Australia/Sydney AEDT+11',
  'Pacific/Auckland NZST+12 NZDT+13',
];
const USES = new Map<string, Use[]>();
for (const [zone = '', ...uses] of ZONES.map((line) => line.split(' '))) {
  for (const [name = '', hours] of uses.map((use) => use.split(/(?=[-+])/))) {
    USES.set(name, [...(USES.get(name) ?? []), { zone, offset: hours ? Number(hours) * HOUR : undefined }]);
  }
}

export function isOffsetOrZone(value: unknown): boolean {
  return typeof value === 'string' && (OFFSET.test(value) || isZone(value));
}

/** Whether a name that follows an offset only repeats it. */
export function namesOffset(name: string, offset: number): boolean {
  if (name === 'UTC' || name === 'GMT') return offset === 0;
  return name.includes('/') || !!USES.get(name)?.some((use) => use.offset === offset);
}

/** Which zone an abbreviation such as CST stands for: that of its summer time, if the column has it, or of its neighbours. */
export function zonesQuestion(nameOf: (text: string) => string | undefined): Question {
  const seen = new Set<string>();
  return {
    add(text) {
      const name = nameOf(text);
      if (name && USES.has(name)) seen.add(name);
    },
    answer() {
      const others = [...seen]
        .map((name) => USES.get(name)!)
        .flatMap((uses) => (uses.length === 1 ? uses[0]!.zone : []));
      const isAmerican = others.length > 0 && others.every((zone) => zone.startsWith('America/'));
      const likely = [...USES].flatMap(([name, uses]) => {
        const use = uses.find(({ zone }) => others.includes(zone) || (isAmerican && zone.startsWith('America/')));
        return use && uses.length > 1 ? [[name, use.zone] as const] : [];
      });
      return likely.length > 0 ? { likelyZones: Object.fromEntries(likely) } : {};
    },
  };
}

function setZone(name: string, zone: string): string {
  return `\`zones: { ${name}: '${zone}' }\` (--zones ${name}=${zone})`;
}

function offsetText(offset: number): string {
  return (offset < 0 ? '-' : '+') + new Date(Math.abs(offset)).toISOString().slice(11, 16);
}

/** How far ahead of UTC a time with this zone's name is, or else the zone whose clocks it shows. */
export function resolveZoneName(name: string, wall: number, { zones, likelyZones }: Meanings): number | Zone {
  const uses = USES.get(name) ?? [];
  const given = zones?.[name] ?? (name.includes('/') && isZone(name) ? name : undefined);
  if (given) {
    const [, sign, hours, minutes] = OFFSET.exec(given) ?? [];
    if (sign) return (sign === '-' ? -1 : 1) * (Number(hours) + Number(minutes) / 60) * HOUR;
    // The abbreviation tells which of a repeated hour is meant.
    const zone = zoneNamed(given);
    return uses.find(({ offset }) => offset !== undefined && zone.shows(wall, offset))?.offset ?? zone;
  }
  const use = uses.length === 1 ? uses[0] : uses.find(({ zone }) => zone === likelyZones?.[name]);
  if (use) {
    const zone = zoneNamed(use.zone);
    if (use.offset === undefined || zone.shows(wall, use.offset)) return use.offset ?? zone;
    throw new UnknownMeaning(
      `names ${name} at a time when ${use.zone} did not keep it. Set ${setZone(name, use.zone)} for that zone's ` +
        `clocks, or ${setZone(name, offsetText(use.offset))} to take it at its word`,
      true,
    );
  }
  if (uses.length === 0) {
    const advice = name.includes('/') ? '' : `. If it is one, name it, as in ${setZone(name, '+01:00')}`;
    throw new InvalidValue(`ends in ${name}, which is no known zone${advice}`);
  }
  throw new UnknownMeaning(
    `names ${name}, which several zones use, and its column does not show which. ` +
      `Set ${uses.map(({ zone }) => setZone(name, zone)).join(' or ')}`,
  );
}
