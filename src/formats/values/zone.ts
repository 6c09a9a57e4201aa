const DAY = 86_400_000;
const MAX_KEPT = 1000;

/** Finds the instants at which a zone's clocks showed a time. */
export class Zone {
  private readonly clock: Intl.DateTimeFormat;
  /** The offset at the start of each UTC day, since asking `Intl` takes microseconds. */
  private readonly days = new Map<number, number>();

  /** Throws a RangeError if there is no such zone. */
  constructor(readonly name: string) {
    this.clock = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  }

  /** The earlier instant where clocks went back. Where they went forward, `skipped`, with the instant after. */
  resolve(wall: number): { instant: number; skipped: boolean } {
    const day = Math.floor(wall / DAY);
    const before = this.offsetOnDay(day - 1);
    const after = this.offsetOnDay(day + 2);
    if (before === after) return { instant: wall - before, skipped: false };
    const offset = [before, after].find((candidate) => this.offsetAt(wall - candidate) === candidate);
    return { instant: wall - (offset ?? before), skipped: offset === undefined };
  }

  /** Whether the clocks showed this time while they were `offset` ahead of UTC. */
  shows(wall: number, offset: number): boolean {
    const day = Math.floor(wall / DAY);
    const before = this.offsetOnDay(day - 1);
    return (before === this.offsetOnDay(day + 2) ? before : this.offsetAt(wall - offset)) === offset;
  }

  private offsetOnDay(day: number): number {
    let offset = this.days.get(day);
    if (offset === undefined) {
      if (this.days.size > 50_000) this.days.clear();
      this.days.set(day, (offset = this.offsetAt(day * DAY)));
    }
    return offset;
  }

  offsetAt(instant: number): number {
    const match = /GMT([-+\u2212])(\d\d):(\d\d)(?::(\d\d))?/.exec(this.clock.format(instant));
    return match
      ? (match[1] === '+' ? 1 : -1) * ((Number(match[2]) * 60 + Number(match[3])) * 60 + Number(match[4] ?? 0)) * 1000
      : 0;
  }
}

const kept = new Map<string, Zone>();

/** For zones that cells name, since making one takes a millisecond. Throws a RangeError if there is no such zone. */
export function zoneNamed(name: string): Zone {
  if (kept.size > MAX_KEPT) kept.clear();
  if (!kept.has(name)) kept.set(name, new Zone(name));
  return kept.get(name)!;
}

export function isZone(name: string): boolean {
  try {
    return !!zoneNamed(name);
  } catch {
    return false;
  }
}
