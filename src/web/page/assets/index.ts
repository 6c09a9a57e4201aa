// As text in modules, so that a bundler that takes the handler takes these with it.
import { sha256 } from '../../../jobs/identity.js';
import { SCRIPT } from './script.js';
import { STYLE } from './style.js';

const ICON =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20"><rect width="20" height="20" rx="5" fill="#0b7285"/>' +
  '<path d="M4 6.5h12M4 12c2-2 4-2 6 0s4 2 6 0" fill="none" stroke="#fff" stroke-width="2" stroke-linecap="round"/></svg>';

export const ASSETS = new Map([
  ['/ui/page.css', { type: 'text/css; charset=utf-8', text: STYLE }],
  ['/ui/page.js', { type: 'text/javascript; charset=utf-8', text: SCRIPT }],
  ['/ui/icon.svg', { type: 'image/svg+xml', text: ICON }],
]);

export const ASSET_VERSION = sha256(STYLE, SCRIPT, ICON).slice(0, 8);
