import { hasCode } from '../../base/errors.ts';
import type { Baggage, Middleware } from '../../contracts/hooks.ts';
import type { JobRequest } from '../../model/job-request.ts';
import type { Definition, Handler } from '../../model/tasks/definition.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { AttemptHost, AttemptRequest } from '../executor.ts';
import type { Environment } from './context.ts';

/** The task and the surroundings of one attempt, with middleware around the handler. */
export function wrapAttempt(
  middleware: readonly Middleware[],
  task: Definition,
  assignment: Assignment,
  environment: Environment,
): [Definition, Environment] {
  let baggage = assignment.baggage ?? {};
  const handler: Handler = async (input, ctx) => {
    // It is no failure, and no middleware may swallow it.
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
    ask: (token, question) => environment.host.ask(token, withBaggage(question, baggage) as typeof question),
  };
  return [
    { ...task, handler },
    { ...environment, host },
  ];
}

function withBaggage(question: AttemptRequest, baggage: Baggage): AttemptRequest {
  if (Object.keys(baggage).length === 0) return question;
  const packed = (request: JobRequest): JobRequest => ({ ...request, baggage });
  if (question.kind === 'enqueue') return { ...question, request: packed(question.request) };
  if (question.kind !== 'sync') return question;
  return { ...question, launches: question.launches.map((one) => ({ ...one, requests: one.requests.map(packed) })) };
}
