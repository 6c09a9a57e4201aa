export interface Day {
  year: number;
  month: number;
  day: number;
  /** The year was written with two digits. */
  short?: boolean;
}

/** English, German, French, Spanish, Italian, Dutch and Portuguese, without accents. */
const MONTH_NAMES = [
  'january januar janner janvier enero gennaio januari janeiro',
  'february februar fevrier febrero febbraio februari fevereiro',
  'march marz mrz mars marzo maart mrt marco',
  'april avril abril aprile',
  'may mai mayo maggio mei maio',
  'june juni juin junio giugno junho',
  'july juli juillet julio luglio julho',
  'august aout agosto augustus',
  'september septembre septiembre settembre setembro',
  'october oktober octobre octubre ottobre outubro',
  'november novembre noviembre novembro',
  'december dezember decembre diciembre dicembre dezembro',
];

/** Every name and its abbreviations; 0 for one that begins two months. */
const MONTHS = new Map<string, number>();
MONTH_NAMES.forEach((names, index) => {
  for (const name of names.split(' ')) {
    for (let length = 3; length <= name.length; length++) {
      const prefix = name.slice(0, length);
      MONTHS.set(prefix, (MONTHS.get(prefix) ?? index + 1) === index + 1 ? index + 1 : 0);
    }
  }
});

function monthOf(text: string): number {
  return Number(text) || (MONTHS.get(text.toLowerCase().normalize('NFD').replace(/\p{M}/gu, '')) ?? 0);
}

export function exists(year: number, month: number, day: number): boolean {
  if (year < 1 || month < 1 || month > 12 || day < 1) return false;
  if (month !== 2) return day <= (month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31);
  return day <= (year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28);
}

/** The day that these fields name, if there is one. A two-digit year is one of 1950 to 2049. */
export function dayOf(year: string, month: string, day: string): Day | undefined {
  if ((year.length !== 2 && year.length !== 4) || day.length > 2) return undefined;
  const century = year.length === 4 ? 0 : Number(year) < 50 ? 2000 : 1900;
  const found = { year: century + Number(year), month: monthOf(month), day: Number(day), short: century > 0 };
  return exists(found.year, found.month, found.day) ? found : undefined;
}

export function isoDay({ year, month, day }: Day): string {
  return `${String(year).padStart(4, '0')}-${month < 10 ? '0' : ''}${month}-${day < 10 ? '0' : ''}${day}`;
}

/** Milliseconds from 1970 to the start of this day in UTC. `Date.UTC` would take the year 50 for 1950. */
export function startOf({ year, month, day }: Day): number {
  return year < 100 ? new Date(0).setUTCFullYear(year, month - 1, day) : Date.UTC(year, month - 1, day);
}
