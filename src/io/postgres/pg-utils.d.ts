declare module 'pg/lib/utils.js' {
  const utils: {
    /** What pg sends for a query parameter. */
    prepareValue(value: unknown): string | Buffer | null;
  };
  export default utils;
}
