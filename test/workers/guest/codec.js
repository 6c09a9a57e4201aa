import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto';

const ENCODING = 'binary/encrypted';
const text = (bytes) => Buffer.from(bytes ?? []).toString();

/** AES-GCM, under the first key. It passes on what it did not encode, as Temporal asks of a codec. */
export function encrypting(...keyIds) {
  const keyOf = (id) => {
    if (!keyIds.includes(id)) throw new Error(`no key "${id}"`);
    return createHash('sha256').update(id).digest();
  };
  const encode = ({ metadata, data }) => {
    const nonce = randomBytes(12);
    const cipher = createCipheriv('aes-256-gcm', keyOf(keyIds[0]), nonce);
    const plain = JSON.stringify([text(metadata.encoding), Buffer.from(data ?? []).toString('base64')]);
    const sealed = Buffer.concat([cipher.update(plain), cipher.final()]);
    return {
      metadata: { encoding: Buffer.from(ENCODING), key: Buffer.from(keyIds[0]), nonce },
      data: Buffer.concat([cipher.getAuthTag(), sealed]),
    };
  };
  const decode = (payload) => {
    const { metadata, data } = payload;
    if (text(metadata?.encoding) !== ENCODING) return payload;
    const cipher = createDecipheriv('aes-256-gcm', keyOf(text(metadata.key)), metadata.nonce);
    cipher.setAuthTag(data.subarray(0, 16));
    const [encoding, body] = JSON.parse(Buffer.concat([cipher.update(data.subarray(16)), cipher.final()]));
    return { metadata: { encoding: Buffer.from(encoding) }, data: Buffer.from(body, 'base64') };
  };
  return { encode: async (payloads) => payloads.map(encode), decode: async (payloads) => payloads.map(decode) };
}
