/** What a Parquet file begins and ends with, and what one with an encrypted footer does. */
export const [PARQUET, ENCRYPTED_PARQUET] = ['PAR1', 'PARE'];
