// Where the visitor's code runs. It never runs in the page, so nothing that it does can freeze that.
import { serveTasks } from 'tidework/worker';
import { jobLogs } from './job-logs.ts';
import { load } from './load.ts';
import { faultOf, type Line, type StartMessage, type WorkerMessage } from './messages.ts';
import { runScript } from './script.ts';
import { serve } from './server.ts';
import { divertConsole } from './worker-console.ts';

async function begin(start: StartMessage, port: MessagePort): Promise<void> {
  const tell = (message: WorkerMessage): void => port.postMessage(message);
  const print = (line: Line): void => tell({ kind: 'line', line });
  port.onmessage = () => self.close();
  addEventListener('error', (event) => {
    event.preventDefault();
    print(faultOf(event.error ?? event.message, start.version));
  });
  addEventListener('unhandledrejection', (event) => {
    event.preventDefault();
    print(faultOf(event.reason, start.version));
  });

  // Every worker evaluates the code, and only the script prints what that logs.
  let isMuted = start.role !== 'script';
  divertConsole((line) => isMuted || print(line));
  if (start.role === 'script') {
    const fault = await runScript(start, tell).catch((error) => faultOf(error, start.version));
    return tell({ kind: 'ended', ...(fault && { fault }) });
  }
  if (start.role === 'server') await serve(start, [jobLogs(print, ', on the server')]);
  else serveTasks((await load(start)).tasks);
  isMuted = false;
}

addEventListener('message', ({ data, ports: [port] }) => void begin(data, port as MessagePort), { once: true });
