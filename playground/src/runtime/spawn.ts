import type { Briefing, News } from './messages.ts';

export function spawn(briefing: Briefing, onNews: (news: News) => void): { worker: Worker; end(): void } {
  const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = ({ data }) => onNews(data);
  worker.postMessage(briefing, [port2]);
  return {
    worker,
    end() {
      worker.terminate();
      port1.close();
    },
  };
}
