export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f7f8; --card: #fff; --line: #e1e4e8; --edge: #8a929c; --text: #1c2229; --quiet: #5b6571; --sunk: #f1f3f5;
  --accent: #0b7285; --on-accent: #fff; --good: #1f7a3d; --bad: #b42323; --warn: #8a5a00;
  --w0: #1098ad; --w1: #7c5ce0; --w2: #d9730d; --w3: #c2418c; --w4: #5c940d; --w5: #3b6fe0;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #101418; --card: #181d23; --line: #2a313a; --edge: #6b7580; --text: #e4e8ec; --quiet: #9aa5b1; --sunk: #11161b;
    --accent: #56c5d8; --on-accent: #06262c; --good: #62cc85; --bad: #ff8f87; --warn: #e8b64c;
  }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0; background: var(--page); color: var(--text); font: 14px/1.5 system-ui, sans-serif; }
main { max-width: 1180px; margin: 0 auto; padding: 24px 20px 64px; overflow-wrap: anywhere; }
h1 { margin: 0 0 16px; font-size: 22px; font-weight: 650; letter-spacing: -0.01em; }
h2 { margin: 0 0 10px; font-size: 15px; font-weight: 600; }
h1 .quiet { font-size: inherit; }
p { margin: 8px 0; }
ul, ol, figure { margin: 0; padding: 0; list-style: none; }
a { color: var(--accent); text-underline-offset: 2px; }
a.bare, th > a { color: inherit; text-decoration: none; }
th > a { color: var(--accent); }
a.bare:hover, th > a:hover { text-decoration: underline; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
code, .record { font: 12.5px/1.5 ui-monospace, monospace; }
.quiet { color: var(--quiet); font-size: 13px; font-weight: 400; }
.skip { position: absolute; left: -999px; padding: 8px; background: var(--card); }
.skip:focus { left: 8px; }

.top { display: flex; flex-wrap: wrap; align-items: center; gap: 0 20px; padding: 0 max(20px, 50% - 570px); background: var(--card); border-bottom: 1px solid var(--line); }
.brand { display: flex; align-items: center; gap: 8px; color: inherit; font-size: 16px; font-weight: 650; text-decoration: none; }
.top nav { display: flex; flex: 1; }
.top nav a { padding: 13px 12px 11px; border-bottom: 2px solid transparent; color: var(--quiet); text-decoration: none; }
.top nav a[aria-current='true'] { border-color: var(--accent); color: var(--text); font-weight: 600; }

.heading { display: flex; flex-wrap: wrap; align-items: baseline; justify-content: space-between; gap: 6px 16px; margin-bottom: 14px; }
.heading > h1, .heading > h2 { margin: 0; }
.card .heading { margin-bottom: 8px; }
.crumb { margin: 0 0 4px; }
.card { margin-bottom: 16px; padding: 16px; background: var(--card); border: 1px solid var(--line); border-radius: 8px; }
.card > :last-child, .notice > :last-child { margin-bottom: 0; }
.narrow { max-width: 360px; margin: 10vh auto; }
.columns { display: grid; grid-template-columns: minmax(0, 1fr) 320px; gap: 0 16px; align-items: start; }
.columns.reverse { grid-template-columns: 340px minmax(0, 1fr); }
.empty { margin-bottom: 16px; padding: 48px 16px; border: 1px dashed var(--edge); border-radius: 8px; text-align: center; }
.empty p { color: var(--quiet); }
.pager { display: flex; gap: 20px; }
.facts { display: flex; flex-wrap: wrap; gap: 8px 32px; margin: 0 0 16px; }
.facts dt { color: var(--quiet); font-size: 12px; }
.facts dd { margin: 0; }
.param { display: inline-block; margin-right: 8px; font-weight: 400; }
th .param { font-size: 13px; }

.notice { --tone: var(--accent); margin: 0 0 16px; padding: 12px 16px; background: color-mix(in srgb, var(--tone) 6%, var(--card)); border: 1px solid color-mix(in srgb, var(--tone) 35%, var(--card)); border-radius: 8px; }
.notice h2 { margin-bottom: 4px; color: var(--tone); }
.message { margin: 0 0 8px; font: inherit; white-space: pre-wrap; }
.badge { --tone: var(--quiet); display: inline-block; padding: 1px 9px; border-radius: 99px; background: color-mix(in srgb, var(--tone) 10%, var(--card)); color: var(--tone); font-size: 12px; font-weight: 600; letter-spacing: 0; vertical-align: 1px; white-space: nowrap; }
h1 .badge { vertical-align: 4px; }
.completed { --tone: var(--good); }
.failed, .overdue, .bad { --tone: var(--bad); }
.stopped, .paused, .warn { --tone: var(--warn); }
.running { --tone: var(--accent); }

table.card { width: 100%; padding: 0; border-spacing: 0; }
caption { padding: 6px 2px 0; caption-side: bottom; text-align: left; }
th, td { padding: 9px 14px; text-align: left; vertical-align: top; }
td { overflow-wrap: normal; }
td.wide { overflow-wrap: anywhere; }
thead th { color: var(--quiet); font-size: 12px; font-weight: 500; white-space: nowrap; }
tbody th { min-width: 130px; font-weight: 600; }
tbody tr > * { border-top: 1px solid var(--line); }
.figure { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap; }
td.figure { font-size: 14px; }

button, .button, input, select, textarea { padding: 6px 12px; background: var(--card); border: 1px solid var(--edge); border-radius: 6px; color: inherit; font: inherit; }
button, .button { display: inline-block; font-weight: 500; text-decoration: none; cursor: pointer; }
input, select, textarea { min-height: 37px; padding-inline: 8px; color: var(--text); font-size: 14px; }
::placeholder { color: var(--quiet); }
button:hover, .button:hover { border-color: var(--accent); }
.primary { background: var(--accent); border-color: var(--accent); color: var(--on-accent); }
.danger { border-color: var(--bad); color: var(--bad); }
.plain { padding: 6px 0; border: 0; color: var(--quiet); font-size: 13px; }
summary { cursor: pointer; }
form > details { margin-bottom: 14px; }
form > details[open] > summary { margin-bottom: 8px; }
.field { display: grid; gap: 3px; margin-bottom: 12px; font-size: 13px; }
.field > * { min-width: 0; }
.tick { display: flex; align-items: baseline; gap: 8px; margin-bottom: 10px; }
.tick input { min-height: 0; }
.filters { display: flex; flex-wrap: wrap; align-items: end; gap: 10px; margin-bottom: 16px; }
.filters .field { margin: 0; }
.filters button { min-height: 37px; }
.grow { flex: 1 1 180px; }
.actions { position: relative; display: flex; flex-wrap: wrap; align-items: start; gap: 8px; }
.confirm > form { position: absolute; top: calc(100% + 6px); right: 0; z-index: 1; width: min(320px, 100vw - 56px); box-shadow: 0 8px 24px #0003; }
.confirm p { margin: 0 0 12px; }
progress { display: block; width: 100%; height: 14px; margin-bottom: 8px; accent-color: var(--accent); }

.rows li { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 8px; padding: 6px 0; }
.notes li { padding: 2px 0; }
.reasons a { display: flex; gap: 12px; margin: 0 -8px; padding: 5px 8px; border-radius: 6px; color: inherit; text-decoration: none; }
.reasons a:hover, .reasons a[aria-current='true'] { background: color-mix(in srgb, var(--accent) 10%, var(--card)); }
.count { flex: none; min-width: 44px; color: var(--accent); font-weight: 600; font-variant-numeric: tabular-nums; text-align: right; }
.rejects li { padding: 10px 0; }
.rejects li + li { border-top: 1px solid var(--line); }
.record { margin: 6px 0 0; padding: 6px 10px; background: var(--sunk); border-radius: 6px; white-space: pre-wrap; }
.notice .record { margin-bottom: 8px; background: var(--card); }
mark { padding: 1px 2px; background: color-mix(in srgb, var(--bad) 18%, var(--card)); border-bottom: 2px solid var(--bad); color: inherit; }
mark:empty::before { content: ' '; }

svg { display: block; }
.spark { width: 104px; height: 22px; }
.spark rect { fill: var(--tone); }
.spark .completed { opacity: 0.55; }
.throughput { width: 100%; height: 120px; margin-top: 6px; border-bottom: 1px solid var(--line); }
.rate { fill: var(--accent); opacity: 0.4; }
.lanes { width: 100%; margin-top: 6px; }
.lanes rect { fill: var(--tone); }
line { stroke: var(--tone); stroke-width: 2; vector-effect: non-scaling-stroke; }
.takeover { --tone: var(--bad); }
.retry { --tone: var(--warn); stroke-dasharray: 4 3; }
${[0, 1, 2, 3, 4, 5].map((at) => `.worker-${at} { --tone: var(--w${at}); }`).join('\n')}
.axis { display: flex; justify-content: space-between; }
.legend { display: flex; flex-wrap: wrap; gap: 4px 16px; margin-top: 6px; font-size: 13px; }
.legend i { display: inline-block; width: 10px; height: 10px; margin-right: 6px; background: var(--tone); border-radius: 2px; }
.legend .takeover, .legend .retry { width: 0; background: none; border-left: 2px solid var(--tone); }
.legend .retry { border-left-style: dotted; }

@media (max-width: 900px) {
  .columns, .columns.reverse { grid-template-columns: minmax(0, 1fr); }
}
@media (max-width: 680px) {
  main { padding: 16px 12px 48px; }
  .top { gap: 0 10px; padding: 0 12px; }
  thead { display: none; }
  tbody tr { display: flex; flex-wrap: wrap; gap: 4px 18px; padding: 10px 14px; }
  tbody tr + tr { border-top: 1px solid var(--line); }
  tbody tr > * { padding: 0; border: 0; }
  tbody th, td.wide { flex-basis: 100%; }
  td:empty { display: none; }
  td[data-label]::before { content: attr(data-label) ' '; color: var(--quiet); font-size: 12px; }
  .filters .field { flex: 1 1 40%; }
  .confirm > form { right: auto; left: 0; }
  .actions:has(.confirm) { flex-basis: 100%; }
  input, select, textarea { font-size: 16px; }
}
`;
