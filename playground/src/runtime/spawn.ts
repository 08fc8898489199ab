import type { StartMessage, WorkerMessage } from './messages.ts';

export interface PlaygroundWorker extends Worker {
  /** Makes it end at once, as a crash would. Unlike `terminate`, this is noticed by the app that spawned it. */
  kill(): void;
}

export function spawn(
  start: StartMessage,
  onMessage: (message: WorkerMessage) => void,
  onEnd?: () => void,
): PlaygroundWorker {
  const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  const { port1: port, port2 } = new MessageChannel();
  const terminate = worker.terminate.bind(worker);
  port.onmessage = ({ data }) => onMessage(data);
  worker.postMessage(start, [port2]);
  return Object.assign(worker, {
    kill: () => port.postMessage('kill'),
    terminate() {
      terminate();
      port.close();
      onEnd?.();
    },
  });
}
