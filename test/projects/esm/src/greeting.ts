export const greeting = 'Hello, first';
