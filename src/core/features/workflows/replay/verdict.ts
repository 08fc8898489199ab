import { messageOf } from '../../../base/errors.ts';
import type { Instance } from './instance.ts';
import type { Operation } from './operation.ts';

interface Verdict {
  /** The code went on to do something about the failure, so undoing the failure would leave that in place. */
  readonly acted: boolean;
  /** The keys of the operations whose failures a retry must forget. */
  readonly redo: string[];
}

function causesOf(error: unknown): unknown[] {
  const causes: unknown[] = [];
  for (let cause = error; cause !== undefined && !causes.includes(cause); cause = Object(cause).cause)
    causes.push(cause);
  return [...causes, ...causes.flatMap((cause) => (cause instanceof AggregateError ? cause.errors : []))];
}

/** Code often throws an error of its own, with the message of the one that it caught. */
function quotes(error: unknown, caught: unknown): boolean {
  return causesOf(caught).some((cause) => messageOf(cause) && messageOf(error).includes(messageOf(cause)));
}

/** What a retry of a run that has ended with this error could do. */
export function verdictOn({ table, program, stopped }: Instance, error: unknown): Verdict {
  const operations = [...table.all.values()];
  const causes = causesOf(error);
  const failures = [...table.failed];
  const cause = program.ordered
    ? (failures.find(([{ failure }]) => causes.includes(failure?.error)) ??
      failures.findLast(([{ failure }]) => quotes(error, failure?.error)))
    : failures[0];
  // A graph can also fail with no operation to blame, as when an approval is refused.
  const firstReaction = Math.min(stopped?.after ?? Infinity, cause?.[1] ?? (program.ordered ? Infinity : 0));
  // A graph's other nodes go on whatever has failed. Only its teardown and its onFailure are reactions.
  const reacts = (operation: Operation): boolean => program.ordered || operation.shielded;
  const unanswered = failures
    .filter(([, after]) => !program.ordered || after === operations.length)
    .map(([operation]) => operation);
  return {
    acted: operations.slice(firstReaction).some(reacts) || unanswered.some(({ failure }) => failure?.acted),
    redo: [...unanswered, ...table.pending].map(({ key }) => key),
  };
}
