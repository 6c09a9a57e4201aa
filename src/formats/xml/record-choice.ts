import { DataSourceError } from '../../jobs/errors.js';
import { quote } from '../text/message-phrases.js';
import { type Element, localName } from './element.js';

const MAX_PATHS = 1000;

/** Says which elements are records. Unasked, those are the root's children, as long as nothing speaks against that. */
export class RecordChoice {
  private readonly wanted: string[] | undefined;
  /** How often each path has been seen, while no record has. */
  private readonly paths = new Map<string, number>();
  private name: string | undefined;
  /** A first child that may be only a wrapper. A second shows that it is not. */
  private doubtful: { line: string; inner: string } | undefined;
  private count = 0;

  constructor(
    private readonly label: string,
    private readonly record: string | undefined,
    private readonly emit: (line: string) => void,
  ) {
    this.wanted = record?.split('/').filter(Boolean).map(localName);
  }

  isRecord(above: readonly string[], name: string): boolean {
    const { wanted } = this;
    if (!wanted) {
      if (above.length > 0 && (this.name ??= name) !== name)
        this.refuse(`has both <${this.name}> and <${name}> below its root`);
      return above.length > 0;
    }
    const last = wanted.length - 1;
    if (wanted.every((part, at) => part === (at === last ? name : above[above.length - last + at]))) return true;
    if (this.count > 0) return false;
    const path = [...above, name].join('/');
    if (this.paths.size < MAX_PATHS || this.paths.has(path)) this.paths.set(path, (this.paths.get(path) ?? 0) + 1);
    return false;
  }

  add(element: Element, began: number): void {
    const line = `${began} ${JSON.stringify(element.toObject(element.name))}\n`;
    const inner = this.count++ === 0 && !this.wanted && element.repeated;
    if (inner) return void (this.doubtful = { line, inner });
    this.emit((this.doubtful?.line ?? '') + line);
    this.doubtful = undefined;
  }

  end(): void {
    const { doubtful, paths, record } = this;
    if (doubtful) this.refuse(`may be one <${this.name}>, or many <${doubtful.inner}> within it`);
    // A root with nothing in it is a file with no records.
    if (this.count > 0 || paths.size <= 1) return;
    const likeliest = [...paths].sort(([, a], [, b]) => b - a).slice(0, 3);
    this.refuse(
      `has no element ${quote(record!)}. Its commonest are ${likeliest.map(([path]) => quote(path, 200)).join(', ')}`,
    );
  }

  private refuse(problem: string): never {
    throw new DataSourceError(`${this.label} ${problem}. Name the element that is a record with \`record\`.`);
  }
}
