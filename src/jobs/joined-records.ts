import type { Records } from './reader.js';

/** The records of several batches, numbered through. `first` is where each begins, rising. The list may go on growing. */
export function joinedRecords(pieces: readonly { first: number; records: Records }[]): Records {
  function pieceOf(index: number): (typeof pieces)[number] {
    let [low, high] = [0, pieces.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      if (pieces[middle]!.first <= index) low = middle;
      else high = middle - 1;
    }
    return pieces[low]!;
  }
  return {
    describe(index) {
      const { first, records } = pieceOf(index);
      return records.describe(index - first);
    },
    identity(index) {
      const { first, records } = pieceOf(index);
      return records.identity(index - first);
    },
  };
}
