// Preloaded, it has a command draw as on a terminal of 80 columns.
Object.assign(process.stderr, { isTTY: true, columns: 80 });
process.env.TERM = 'xterm';
