import type { StartMessage, WorkerMessage } from './messages.ts';

export function spawn(
  start: StartMessage,
  onMessage: (message: WorkerMessage) => void,
): { worker: Worker; end(): void } {
  const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = ({ data }) => onMessage(data);
  worker.postMessage(start, [port2]);
  return {
    worker,
    end() {
      worker.terminate();
      port1.close();
    },
  };
}
