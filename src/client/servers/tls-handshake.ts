import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { checkServerIdentity, connect, type ConnectionOptions as TlsOptions } from 'node:tls';
import type { ConnectionOptions } from '@temporalio/client';
import { variable } from './settings.js';

const PATIENCE = 2000;

export function hostAndPort(address: string): { host: string; port: number } {
  const [, host = address, port = '7233'] = /^\[?(.*?)\]?(?:(?<=^[^:]*|\]):(\d+))?$/.exec(address) ?? [];
  return { host: host || 'localhost', port: Number(port) };
}

/** Resolves with what went wrong, if anything. No request is sent, so neither is the API key. */
function shakeHands(options: TlsOptions): Promise<{ isSecured: boolean; fault?: Error }> {
  return new Promise((resolve) => {
    let isSecured = false;
    const socket = connect({ ...options, ALPNProtocols: ['h2'] }, () => (isSecured = true));
    const end = (fault?: Error): void => {
      resolve({ isSecured, fault });
      socket.destroy();
    };
    // Under TLS 1.3 a client's certificate is refused only after the handshake. A server that is content speaks first.
    socket.on('error', end).on('data', () => end());
    socket.on('end', () => end(new Error('it hung up after the handshake, as if for want of a client certificate')));
    socket.setTimeout(PATIENCE, end);
  });
}

/** gRPC reports every failed handshake as a deadline that has passed. One of our own finds the cause. */
export async function handshakeFault({ address = '', tls }: ConnectionOptions): Promise<Error | undefined> {
  const { host, port } = hostAndPort(address);
  const given = (typeof tls === 'object' && tls) || {};
  const name = given.serverNameOverride ?? host;
  const pem = (bytes: Uint8Array | undefined): Buffer | undefined => bytes && Buffer.from(bytes);
  // gRPC takes these CAs in place of Node's.
  const roots = variable('GRPC_DEFAULT_SSL_ROOTS_FILE_PATH');
  const { isSecured, fault } = await shakeHands({
    host,
    port,
    servername: isIP(name) ? undefined : name,
    checkServerIdentity: (_, certificate) => checkServerIdentity(name, certificate),
    rejectUnauthorized: Boolean(tls),
    ca: pem(given.serverRootCACertificate) ?? (roots && readFileSync(roots)),
    cert: pem(given.clientCertPair?.crt),
    key: pem(given.clientCertPair?.key),
  });
  if (!tls) return isSecured ? new Error('it expects TLS') : undefined;
  // OpenSSL's whole message names its own source files.
  return fault && new Error('library' in fault && 'reason' in fault ? String(fault.reason) : fault.message);
}
