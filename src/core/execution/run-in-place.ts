import { theOpenApp } from '../app/open-apps.ts';
import { decode, encode } from '../codec/codec.ts';
import type { Assignment, AttemptHost } from '../contracts/executor.ts';
import { hasCode } from '../errors.ts';
import { anObject, aSignal, checkOptions } from '../options/check-options.ts';
import { defaultLimits } from '../options/limits.ts';
import { newId } from '../storage/ids.ts';
import type { Definition } from '../tasks/definition.ts';
import type { CallOptions } from '../tasks/types.ts';
import { systemClock } from '../time/clock.ts';
import { Attempt } from './attempt.ts';

/** With no job to hold them, logs go to the console and children to the one open app. */
const host: AttemptHost = {
  report({ log }) {
    if (log) console[log.level](log.message, ...(log.data ? [decode(log.data)] : []));
  },
  async enqueue(_token, { id, task, input, meta, overrides, taskKeep, named: _named, ...placement }) {
    const options = { ...placement, ...overrides, id, keep: overrides?.keep ?? taskKeep, meta: decode(meta) };
    return (await theOpenApp(task).delay(task, decode(input), options as CallOptions)).id;
  },
};

/** `task.run()`: one attempt, whose result or error goes straight to the caller. */
export async function runInPlace(task: Definition, input: unknown, options: unknown): Promise<unknown> {
  const { signal, meta } = checkOptions(options, `run() of "${task.name}"`, { signal: aSignal, meta: anObject });
  signal?.throwIfAborted();
  const place = { action: `Cannot run "${task.name}"`, root: 'meta' };
  const assignment = {
    id: newId(),
    task: task.name,
    attempt: 1,
    meta: meta && (await encode(meta, place, defaultLimits)),
  };
  const attempt = new Attempt(task, assignment as Assignment, { host, limits: defaultLimits, clock: systemClock }, 0);
  const { interrupter } = attempt;
  const abort = (): void => interrupter.abort(signal?.reason);
  signal?.addEventListener('abort', abort);
  try {
    return await interrupter.race(attempt.perform(input, (result) => result));
  } catch (thrown) {
    const error = interrupter.aborted ? interrupter.reason : thrown;
    if (!signal?.aborted && !hasCode(error, 'RETRY_LATER')) await attempt.hook('onError', error);
    throw error;
  } finally {
    signal?.removeEventListener('abort', abort);
    await attempt.unfinishedWrites();
    interrupter.end();
  }
}
