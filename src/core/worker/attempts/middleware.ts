import { hasCode } from '../../base/errors.ts';
import type { Middleware } from '../../contracts/hooks.ts';
import type { Definition, Handler } from '../../model/tasks/definition.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { Environment } from './context.ts';
import type { AttemptHost } from './host.ts';

/** Gives the task and the environment of one attempt, with middleware around the handler. */
export function wrapAttempt(
  middleware: readonly Middleware[],
  task: Definition,
  assignment: Assignment,
  environment: Environment,
): [Definition, Environment] {
  let baggage = assignment.baggage ?? {};
  const handler: Handler = async (input, ctx) => {
    // A `Pause` is no failure. It is held back here and thrown afterwards, so that no middleware can swallow it.
    let pause: unknown;
    const through = async (depth: number): Promise<unknown> => {
      const layer = middleware[depth];
      if (layer) {
        return layer({ task: task.name, input, ctx, baggage }, (changes) => {
          baggage = { ...baggage, ...changes?.baggage };
          return through(depth + 1);
        });
      }
      try {
        return await task.handler(input, ctx);
      } catch (error) {
        if (!hasCode(error, 'WORKFLOW_PAUSE')) throw error;
        pause = error;
        return undefined;
      }
    };
    return through(0).finally(() => pause && Promise.reject(pause));
  };
  const host: AttemptHost = {
    report: (report) => environment.host.report(report),
    ask: (token, request) =>
      environment.host.ask(token, Object.keys(baggage).length > 0 ? { ...request, baggage } : request),
  };
  return [
    { ...task, handler },
    { ...environment, host },
  ];
}
