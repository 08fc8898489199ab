// A `fetch` that reaches the server's Web Worker, over a link that the visitor can spoil.
import type { LinkRequest, ReplyPart } from './messages.ts';
import { SharedSetting } from './shared-setting.ts';

export const LINK_MODES = { good: 'Good', slow: 'Slow', lossy: 'Loses replies', cut: 'Cut' };

export const linkMode = new SharedSetting('link', 'good');

const SLOW = { latency: 600, bytesPerMs: 60 };
const LATENCY = 30;
const SHARE_LOST = 0.6;

const lost = (): TypeError => new TypeError('the connection was lost');

function travel(bytes: number): Promise<void> {
  const ms = linkMode.value$.value === 'slow' ? SLOW.latency + bytes / SLOW.bytesPerMs : LATENCY;
  return new Promise((resolve) => setTimeout(resolve, ms));
}

export function fetchThrough(server: Worker): (request: Request) => Promise<Response> {
  return async (request) => {
    const { url, method, signal } = request;
    const body = method === 'GET' ? null : await request.arrayBuffer();
    await travel(body?.byteLength ?? 0);
    signal.throwIfAborted();
    if (linkMode.value$.value === 'cut') throw lost();

    const { port1: port, port2 } = new MessageChannel();
    server.postMessage({ url, method, headers: [...request.headers], body } satisfies LinkRequest, [port2]);
    const response = await receive(port, signal);
    // The server has acted on the request by now, which is what makes a lost reply hard.
    if (method === 'GET' || linkMode.value$.value !== 'lossy' || Math.random() > SHARE_LOST) return response;
    await response.body?.cancel();
    throw lost();
  };
}

/** The body is a stream, since that of the server's events does not end. */
function receive(port: MessagePort, signal: AbortSignal): Promise<Response> {
  return new Promise((resolve, reject) => {
    let stream: ReadableStreamDefaultController<Uint8Array>;
    const watching = linkMode.value$.subscribe((mode) => mode === 'cut' && fail(lost()));
    const body = new ReadableStream({ start: (controller) => (stream = controller), cancel: hangUp });
    function hangUp(): void {
      watching.unsubscribe();
      port.postMessage('gone');
      port.close();
    }
    function fail(reason: unknown): void {
      hangUp();
      stream.error(reason);
      reject(reason);
    }
    signal.addEventListener('abort', () => fail(signal.reason));
    port.onmessage = ({ data }: MessageEvent<ReplyPart>) => {
      if (data instanceof Uint8Array) return stream.enqueue(data);
      if (data !== 'end') return resolve(new Response(body, data));
      stream.close();
      hangUp();
    };
  });
}
