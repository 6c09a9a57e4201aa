import type { Protection, Verdict } from '../../databases/reports.js';

const isLocal = (host: string): boolean => /^(localhost$|127\.[\d.]+$|::1$|\/)/i.test(host);

/** `way` says how to turn verified TLS on. */
export function encryptionVerdict(host: string, protection: Protection, way: string): Verdict {
  if (protection === 'verified') return { status: 'ok', message: 'TLS, with a verified certificate.' };
  const found = protection === 'none' ? 'No TLS' : 'TLS, but the certificate is not verified';
  return isLocal(host)
    ? { status: 'ok', message: `${found}. The server is on this machine.` }
    : { status: 'warning', message: `${found}, so others on the way to ${host} can read what is sent. ${way}` };
}
