import { html } from 'hono/html';
import { ASSET_VERSION } from '../assets/index.js';
import { link, PAGE_HEADERS, type Screen, type Visit } from '../visit.js';

export async function respond(visit: Visit, screen: Screen, headers: Record<string, string> = {}): Promise<Response> {
  const { title, section, body, refresh, status = 200 } = screen;
  const asset = (name: string): string => link(visit, [name], { v: ASSET_VERSION });
  const page = await html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} · towpath</title>
        <link rel="stylesheet" href="${asset('page.css')}" />
        <link rel="icon" href="${asset('icon.svg')}" />
        <script src="${asset('page.js')}" defer></script>
      </head>
      <body>
        <a class="skip" href="#main">Skip to the content</a>
        <header class="top">
          <a class="brand" href="${visit.root}"
            ><img src="${asset('icon.svg')}" alt="" width="20" height="20" />towpath</a
          >
          <nav aria-label="Sections">
            <a href="${visit.root}" aria-current="${String(section === 'jobs')}">Jobs</a>
            <a href="${link(visit, ['runs'])}" aria-current="${String(section === 'runs')}">Runs</a>
          </nav>
          ${visit.readOnly && html`<span class="quiet">Read-only</span>`}
          <button id="live" type="button" class="plain" hidden>Pause updates</button>
          ${visit.canSignOut && html`<form method="post" action="${link(visit, ['sign-out'])}"><button class="plain">Sign out</button></form>`}
        </header>
        <main id="main" data-refresh="${refresh ?? 0}" data-status="${status}">
          <p id="offline" class="notice warn" role="status" hidden>
            The server does not answer, so this may be out of date. Trying again.
          </p>
          <div data-part="servers">
            ${!visit.isTemporalUp && html`<p class="notice warn"><strong>Temporal does not answer.</strong> Past runs are shown, but no job can start or go on, and schedules are not known.</p>`}
          </div>
          ${body}
        </main>
      </body>
    </html>`;
  return new Response(String(page), {
    status,
    headers: { ...PAGE_HEADERS, 'content-type': 'text/html; charset=utf-8', ...headers },
  });
}
