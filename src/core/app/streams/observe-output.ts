import { hasCode } from '../../base/errors.ts';
import { Observable } from '../../base/observable.ts';
import type { JobHandle, OutputChunk } from '../../contracts/job.ts';

/** Like every stream, it completes when its app or client closes. */
export function observeOutput(job: Pick<JobHandle, 'output'>): Observable<OutputChunk> {
  return new Observable((subscriber) => {
    const controller = new AbortController();
    const forward = async (): Promise<void> => {
      for await (const chunk of job.output({ signal: controller.signal })) subscriber.next(chunk);
    };
    forward().then(
      () => subscriber.complete(),
      (error) => (subscriber.closed || hasCode(error, 'APP_CLOSED') ? subscriber.complete() : subscriber.error(error)),
    );
    return () => controller.abort();
  });
}
