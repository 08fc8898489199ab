import type { App, Plugin } from '../../core/contracts/app.ts';
import type { AttemptRecord } from '../../core/contracts/hooks.ts';
import type { Log } from './log.ts';

/** Copies what handlers log, and with `outcomes` how their attempts end, to the command's own log. */
export function workerLog(log: Log, { outcomes, except }: { outcomes: boolean; except?: string }): Plugin {
  let ownApp: App<never> | undefined;

  async function onAttempt({ id, task, outcome, startedAt, endedAt }: AttemptRecord): Promise<void> {
    const fields = { task, job: id, ms: endedAt - startedAt };
    if (outcome !== 'failed' && outcome !== 'retrying')
      return log.write(outcome === 'waiting' ? 'debug' : 'info', outcome, fields);
    const job = ownApp?.job(id);
    const snapshot = await job?.get().catch(() => undefined);
    const attempt = snapshot?.attempts.find((one) => one.endedAt === endedAt);
    log.write(outcome === 'failed' ? 'error' : 'warn', outcome, { ...fields, error: attempt?.error?.message });
  }

  return {
    name: 'tidework-log',
    version: '1',
    provides: {
      hooks: {
        onLog: ({ level, message, id, task, data, time }) =>
          id !== except && log.write(level, message, { task, job: id, data }, time),
        ...(outcomes && { onAttempt }),
      },
    },
    start({ app }) {
      ownApp = app;
    },
  };
}
