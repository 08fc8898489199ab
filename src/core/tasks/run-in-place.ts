import { decode, encode } from '../base/codec/codec.ts';
import { hasCode } from '../base/errors.ts';
import { newId } from '../base/ids.ts';
import { aName, anObject, aSignal, checkOptions } from '../base/options/check-options.ts';
import { defaultLimits } from '../base/options/limits.ts';
import { secretsIn } from '../base/secrets.ts';
import { systemClock } from '../base/time/clock.ts';
import type { CallOptions } from '../contracts/job-options.ts';
import type { JobContext } from '../contracts/task.ts';
import type { Definition } from '../model/tasks/definition.ts';
import type { Assignment } from '../queue/assignment.ts';
import type { AttemptRequest, EnqueueRequest } from '../queue/attempt-requests.ts';
import { Attempt } from '../worker/attempts/attempt.ts';
import type { AttemptHost } from '../worker/attempts/host.ts';
import { identityOf, openApps, theOpenApp } from './open-apps.ts';

/** `run()` has no job, so logs go to the console, children to the one open app, and checkpoints nowhere. */
const host: AttemptHost = {
  report({ log }) {
    if (log) console[log.level](log.message, ...(log.data ? [decode(log.data)] : []));
  },
  async ask(_token, request: AttemptRequest) {
    if (request.kind !== 'enqueue') return undefined as never;
    const {
      id,
      task,
      input,
      meta,
      overrides,
      taskKeep,
      named,
      baggage,
      via,
      validated,
      limitedBy,
      onFailure,
      ...placement
    } = (request as EnqueueRequest).job;
    const options = { ...placement, ...overrides, keep: overrides?.keep ?? taskKeep, meta: decode(meta) };
    const own = { ...options, id: named ? id : undefined, in: placement.debounce ? undefined : placement.in };
    return (await theOpenApp(task).delay(task, decode(input), own as CallOptions)).id as never;
  },
};

/** `task.run()`: one attempt, whose result or error goes straight to the caller. */
export async function runInPlace(
  task: Definition,
  input: unknown,
  options: unknown,
  caller?: JobContext,
): Promise<unknown> {
  const checks = { signal: aSignal, meta: anObject, subject: aName(), secrets: anObject };
  const checked = checkOptions(options, `run() of "${task.name}"`, checks);
  const { signal, meta = caller?.meta, subject = caller?.subject, secrets } = checked;
  signal?.throwIfAborted();
  const place = { action: `Cannot run "${task.name}"`, root: 'meta' };
  const bytes = meta && (await encode(meta, place, defaultLimits));
  const assignment = {
    id: newId(),
    task: task.name,
    attempt: 1,
    subject,
    meta: bytes,
    parent: caller?.id,
    root: caller?.root,
  } as Assignment;
  const [app] = openApps;
  const secret = secrets ? secretsIn(secrets) : (caller?.secret ?? (app && identityOf(app).runtime.secret));
  const attempt = new Attempt(task, assignment, { host, limits: defaultLimits, clock: systemClock, secret }, 0);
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
