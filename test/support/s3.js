import S3rver from 's3rver';
import { onTestFinished } from 'vitest';
import { newFolder } from './folders.js';

export const KEYS = { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' };

/** Gives the endpoint of a server with the bucket `data`. */
export async function startS3() {
  const server = new S3rver({
    address: '127.0.0.1',
    port: 0,
    silent: true,
    directory: newFolder(),
    configureBuckets: [{ name: 'data' }],
  });
  const { port } = await server.run();
  onTestFinished(() => {
    server.httpServer.closeAllConnections();
    return server.close();
  });
  return `http://127.0.0.1:${port}`;
}
