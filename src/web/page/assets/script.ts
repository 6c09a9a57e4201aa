// The page works without this. It shows times in the reader's zone, and keeps a page up to date while it is looked at.
export const SCRIPT = `'use strict';
const main = document.querySelector('main');
const [live, offline] = ['live', 'offline'].map((id) => document.getElementById(id));
const partsOf = (page) => [...page.querySelectorAll('[data-part]')];
const sent = new Map(partsOf(document).map((part) => [part.dataset.part, part.innerHTML]));
const local = new Intl.DateTimeFormat(undefined, {
  year: 'numeric', month: 'short', day: 'numeric', hour: '2-digit', minute: '2-digit', timeZoneName: 'short',
});
let isPaused = false;

function localise() {
  for (const time of document.querySelectorAll('time[data-local]')) {
    time.textContent = local.format(new Date(time.dateTime));
    time.removeAttribute('data-local');
  }
}

// Leaves alone what is being read or filled in, and keeps the keyboard's place. Says whether the part is up to date.
function update(part, fresh) {
  const name = part.dataset.part;
  if (!fresh || sent.get(name) === fresh.innerHTML) return true;
  const selection = getSelection();
  if (part.querySelector('details[open]') || (!selection.isCollapsed && selection.containsNode(part, true))) return false;
  const controls = () => [...part.querySelectorAll('a, button, summary')];
  const focused = controls().indexOf(document.activeElement);
  sent.set(name, fresh.innerHTML);
  part.replaceChildren(...fresh.childNodes);
  controls()[focused]?.focus({ preventScroll: true });
  return true;
}

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
  const page = new DOMParser().parseFromString(await response.text(), 'text/html');
  const { status, refresh } = page.querySelector('main').dataset;
  if (status !== main.dataset.status) {
    if (Number(status) >= 500) throw new Error('A server is down');
    return location.reload();
  }
  const fresh = partsOf(page);
  const updated = partsOf(document).map((part) => update(part, fresh.find((each) => each.dataset.part === part.dataset.part)));
  if (updated.every(Boolean)) main.dataset.refresh = refresh;
  document.title = page.title;
  localise();
}

async function keepUp() {
  for (let seconds; !(live.hidden = !(seconds = Number(main.dataset.refresh))); ) {
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
    if (!isPaused && !document.hidden) offline.hidden = await refresh().then(() => true, () => false);
  }
}

live.addEventListener('click', () => (live.textContent = (isPaused = !isPaused) ? 'Resume updates' : 'Pause updates'));
addEventListener('keydown', ({ key }) => {
  const open = key === 'Escape' && document.querySelector('.confirm[open] summary');
  if (open) open.click(), open.focus();
});
localise();
keepUp();
`;
