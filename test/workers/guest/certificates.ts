// X.509 certificates made with Node alone, so that no key is checked in and none expires.
import { generateKeyPairSync, type KeyObject, randomBytes, sign, X509Certificate } from 'node:crypto';

function der(tag: number, ...parts: Buffer[]) {
  const body = Buffer.concat(parts);
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const hex = (text: string) => Buffer.from(text, 'hex');
const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const oid = (encoded: string) => der(0x06, hex(encoded));
const ECDSA_SHA256 = sequence(oid('2a8648ce3d040302'));
const commonName = (name: string) => sequence(der(0x31, sequence(oid('550403'), der(0x0c, Buffer.from(name)))));
const inDays = (days: number) =>
  der(0x18, Buffer.from(new Date(Date.now() + days * 86_400_000).toISOString().replace(/[-:T]|\.\d+/g, '')));
const IS_CA = sequence(oid('551d13'), hex('0101ff'), der(0x04, sequence(hex('0101ff'))));
const altName = (host: string) => sequence(oid('551d11'), der(0x04, sequence(der(0x82, Buffer.from(host)))));

function certify(name: string, extension: Buffer, issuer?: { name: string; privateKey: KeyObject }) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signer = issuer ?? { name, privateKey };
  const body = sequence(
    der(0xa0, hex('020102')),
    der(0x02, hex('01'), randomBytes(8)),
    ECDSA_SHA256,
    commonName(signer.name),
    sequence(inDays(-1), inDays(1)),
    commonName(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(extension)),
  );
  const signed = sequence(body, ECDSA_SHA256, der(0x03, hex('00'), sign('sha256', body, signer.privateKey)));
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' }) as string;
  return { name, privateKey, key, cert: new X509Certificate(signed).toString() };
}

/** A private CA. `issue` gives the `cert` and `key`, as PEM, of a server or client with that DNS name. */
export function createAuthority() {
  const authority = certify(`CA ${randomBytes(4).toString('hex')}`, IS_CA);
  return {
    cert: authority.cert,
    issue(host: string) {
      const { cert, key } = certify(host, altName(host), authority);
      return { cert, key };
    },
  };
}
