// How files begin, as Latin-1.
export const ZIP = 'PK\x03\x04';
/** Also a new one that has a password. */
export const OLD_WORKBOOK = '\xd0\xcf\x11\xe0';
