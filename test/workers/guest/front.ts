import { once } from 'node:events';
import { connect, createSecureServer, type SecureServerOptions } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';
import { temporalAddress } from '../../support/temporal.js';

/** TLS in front of the tests' Temporal, until the test ends. With `apiKey` it turns all others away. */
export async function startFront(tls: SecureServerOptions, apiKey?: string) {
  const ignore = () => {};
  const upstream = connect(`http://${temporalAddress()}`).on('error', ignore);
  const server = createSecureServer(tls).on('stream', (stream, headers) => {
    stream.on('error', ignore);
    if (apiKey && headers.authorization !== `Bearer ${apiKey}`) {
      const refusal = {
        'content-type': 'application/grpc',
        'grpc-status': 16,
        'grpc-message': 'Request unauthorized.',
      };
      return stream.resume().respond(refusal, { endStream: true });
    }
    const call = upstream.request({ ...headers, ':scheme': 'http' }).on('error', ignore);
    let trailers = {};
    call.on('trailers', (received) => (trailers = received));
    call.on('response', (response) => {
      if (stream.destroyed) return;
      const isWhole = 'grpc-status' in response;
      stream.respond(response, isWhole ? { endStream: true } : { waitForTrailers: true });
      if (!isWhole) call.pipe(stream).on('wantTrailers', () => stream.sendTrailers(trailers));
    });
    stream.on('close', () => call.close(8)).pipe(call);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    upstream.destroy();
    server.close();
  });
  return (server.address() as AddressInfo).port;
}
