import { isValue, kindOf, kindsOf, type Kind } from './kinds.js';
import { count, filledOf, type SheetRow } from './rows.js';

const TOTAL = /^((grand )?totals?|sum|summe|gesamt(summe)?|totaal|totale):?$/i;
const LABEL =
  /^((grand|sub)[ -]?)?(total[es]?|totaal|sum|summ[ae]|suma|som|somme|(ins)?gesamt(summe)?|overall|all|razem|celkem|yhteensä|итого|всего|[合总総][计計]|trailer|count|records|rows)(?![\p{L}\p{N}])|\stotals?:?$/iu;

/** Whether a row is figures under a label such as Total, or under none where every record has one. */
export function mayBeTotal(row: SheetRow, keyed: boolean | undefined): boolean {
  const label = row.cells.find((cell) => cell !== '') ?? '';
  const labelled = LABEL.test(label);
  if (row.fault || !(labelled || (keyed && row.cells[0] === ''))) return false;
  const figures = filledOf(row.cells).slice(labelled ? 1 : 0);
  const kinds = figures.map(kindOf);
  const isFigures = kinds.every((kind) => kind === 'none' || kind === 'number');
  if (!TOTAL.test(label)) return isFigures && kinds.includes('number');
  return isFigures || (kinds.includes('number') && !kinds.includes('date') && !kinds.includes('token'));
}

/** A figure with a decimal point, and with a decimal comma. A column adds up in one of the two. */
function readingsOf(cell: string): number[] {
  const sign = /^[^\d]*[-−(]|-$/.test(cell) ? -1 : 1;
  return [cell.replace(/[^\d.]/g, ''), cell.replace(/[^\d,]/g, '').replace(',', '.')].map((text) => sign * +text);
}

/** Adds up the rows above one that may be their total. */
export class Totals {
  private records = 0;
  private readonly columns;

  constructor(private readonly total: SheetRow) {
    this.columns = kindsOf(total).flatMap((kind, index) =>
      kind === 'number' ? { index, figures: readingsOf(total.cells[index]!), sums: [0, 0], largest: [0, 0] } : [],
    );
  }

  add(row: SheetRow): void {
    // Subtotals would count twice.
    if (row.fault || /^(sub[ -]?)?total\b|\stotal$/i.test(row.cells[0]!)) return;
    this.records++;
    for (const { index, sums, largest } of this.columns) {
      for (const [way, figure] of readingsOf(row.cells[index] ?? '').entries()) {
        sums[way]! += figure || 0;
        largest[way] = Math.max(largest[way]!, figure || 0);
      }
    }
  }

  /** It is one if it adds up. Sums that leave rows out do not, so a row that says Total may show it in other ways. */
  isTotal(kinds: readonly Kind[], apart: boolean): boolean {
    const { total, columns, records } = this;
    const filled = filledOf(total.cells);
    const saysSo = TOTAL.test(filled[0]!);
    const sparse = filled.length < Math.max(kinds.length, total.cells.length);
    const adding = count(columns, ({ index, figures, sums }) => {
      const decimals = /[.,](\d+)\D*$/.exec(total.cells[index]!)?.[1]!.length;
      // Each figure may have been rounded.
      const slack = decimals ? 10 ** -decimals * Math.sqrt(records) : 1e-9;
      return figures.some((figure, way) => figure !== 0 && Math.abs(figure - sums[way]!) <= slack);
    });
    if (adding > 0 && (saysSo ? records > 1 || sparse : records > 2 && adding * 2 > columns.length)) return true;

    const labelKind = kinds[total.cells.indexOf(filled[0]!)];
    const isForeign = total.cells.length < kinds.length || (isValue(labelKind) && !isValue(kindOf(filled[0]!)));
    const isCount = columns.length === 1 && columns[0]!.figures[0] === records;
    if (!saysSo) return isForeign && isCount;
    const exceeds = columns.every(({ figures, largest }) => figures.some((figure, way) => figure > largest[way]!));
    return apart || isForeign || (sparse && (exceeds || isCount));
  }
}
