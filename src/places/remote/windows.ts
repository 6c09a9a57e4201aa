import type { ByteRanges } from '../contract.js';

const [FIRST, LARGEST] = [2 ** 17, 2 ** 22];

interface Window {
  from: number;
  to: number;
  bytes: Promise<Buffer>;
}

/**
 * Reads in windows that grow while the reading goes straight on, one ahead. Each is fetched whole, so no answer lies
 * half read while a processor thinks.
 */
export function inWindows(
  size: number,
  fetch: (from: number, to: number) => Promise<Buffer>,
  close?: () => Promise<void>,
): ByteRanges {
  let current: Window | undefined;
  let next: Window | undefined;

  function begin(from: number, length: number): Window {
    const to = Math.min(size, from + Math.min(length, LARGEST));
    const bytes = fetch(from, to);
    // Its failure is thrown if it is asked for.
    bytes.catch(() => undefined);
    return { from, to, bytes };
  }

  return {
    async read(offset, length) {
      if (offset >= size) return undefined;
      if (!current || offset < current.from || offset >= current.to) {
        const goesOn = offset === current?.to;
        const wanted = goesOn ? 2 * (current!.to - current!.from) : FIRST;
        current = next?.from === offset ? next : begin(offset, Math.max(wanted, length));
        next = goesOn && current.to < size ? begin(current.to, 2 * wanted) : undefined;
      }
      const { from, bytes } = current;
      // A copy, or a few kept bytes would keep the whole window.
      return Buffer.from((await bytes).subarray(offset - from, offset - from + length));
    },
    close: () => close?.() ?? Promise.resolve(),
  };
}
