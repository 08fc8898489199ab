import type { Observable, Subscriber } from 'rxjs';
import { anObject } from '../base/options/check-options.ts';
import type { App } from '../contracts/app.ts';
import type { JobRequest } from '../model/job-request.ts';
import { jobOptionsIn, prepareOne } from '../model/tasks/prepare-request.ts';
import type { Producer } from './producer.ts';

/** The members of an app whose work is done by the engine. */
export function lazyMembers(
  producer: Producer,
): Pick<App, 'jobs' | 'queues' | 'schedule' | 'schedules' | 'cache' | 'workers'> {
  const { client } = producer.app;
  const stream = <Code, T>(
    load: () => Promise<Code>,
    start: (code: Code, subscriber: Subscriber<T>) => void,
  ): Observable<T> =>
    client.stream((subscriber) => {
      load()
        .then((code) => start(code, subscriber))
        .catch((error) => subscriber.error(error));
    });
  const follow = (view: 'list' | 'counts', filter: unknown): Observable<never> =>
    stream(
      () => producer.operations(),
      (operations, subscriber) => operations.follow(view, filter, subscriber),
    );

  return {
    jobs: {
      // Those that work in batches take a turn for each, so they hold up no other write.
      ...producer.forward('jobs', ['list', 'counts', 'retry', 'cancel', 'delete'], []),
      list$: (filter) => follow('list', filter),
      pending$: (filter, options) =>
        stream(
          () => producer.features.pending.load(),
          (code, subscriber) => code.followPending(client, filter, options, subscriber),
        ),
      counts$: (filter) => follow('counts', filter),
    },
    queues: producer.forward('queues', ['list', 'size'], ['pause', 'resume', 'clear']),
    schedules: producer.forward('schedules', [], ['get', 'list', 'pause', 'resume', 'trigger', 'cancel']),
    workers: producer.forward('workers', ['list'], []),
    cache: producer.forward('cache', [], ['clear']),
    async schedule(task: unknown, input: unknown, given: unknown) {
      const when = { ...anObject(given, 'When to run a schedule') };
      const call = producer.call(task, jobOptionsIn(when), true);
      const ready = Promise.all([prepareOne(call, input), producer.operations()]);
      ready.catch(() => {});
      return client.inTurn(async () => {
        const [[request], operations] = await ready;
        return operations.schedule(request as JobRequest, when, call.target) as Promise<never>;
      });
    },
  };
}
