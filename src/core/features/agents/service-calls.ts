import { digest } from '../../base/digest.ts';
import { TideworkError } from '../../base/errors.ts';
import type { JobContext } from '../../contracts/task.ts';
import { orderIn } from '../../model/job-rules.ts';
import { attemptOf } from '../../worker/attempts/context.ts';
import type { AgentContext } from './types.ts';

interface ServiceCall {
  readonly verb: string;
  readonly input: unknown;
  readonly timeout: number;
  /** How many times the job has had its work created before. */
  readonly generation: number;
  /** The call is made even though the attempt's signal has fired. */
  readonly shielded?: boolean;
}

/** Makes one call to an agent's service, and gives up on it at its timeout even if it ignores its signal. */
export async function callService<T>(
  ctx: JobContext,
  { verb, input, timeout, generation, shielded }: ServiceCall,
  call: (ctx: AgentContext) => T,
): Promise<Awaited<T>> {
  const [{ task, token = '', run }, { clock }] = attemptOf(ctx);
  const { id, attempt, meta, subject, parent, root, progress, log, secret } = ctx;
  // A job's order tells it from an earlier one with the same id, and `first` changes when it starts over.
  const key = digest(JSON.stringify([id, orderIn(token), run?.first, generation])).slice(0, 32);
  const controller = new AbortController();
  const { signal } = controller;
  const abort = (): void => controller.abort(ctx.signal.reason);
  if (!shielded) {
    ctx.signal.throwIfAborted();
    ctx.signal.addEventListener('abort', abort);
  }
  const cancel = clock.after(timeout, () =>
    controller.abort(
      new TideworkError('CALL_TIMEOUT', `${verb}() of "${task}" took over ${timeout} ms. Raise its callTimeout.`),
    ),
  );
  try {
    return await new Promise<Awaited<T>>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      const answer = call({ id, attempt, meta, subject, parent, root, progress, log, secret, input, key, signal });
      Promise.resolve(answer).then(resolve, reject);
    });
  } finally {
    cancel();
    ctx.signal.removeEventListener('abort', abort);
  }
}
