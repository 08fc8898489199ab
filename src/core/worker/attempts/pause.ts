import { TideworkError } from '../../base/errors.ts';
import type { Outcome } from '../../model/outcome.ts';

/** Thrown past the handler, never through the user's code, to end an attempt without a result or a failure. */
export class Pause extends TideworkError {
  readonly outcome: Outcome;

  constructor(outcome: Outcome) {
    super('WORKFLOW_PAUSE', 'The job will go on later.');
    this.outcome = outcome;
  }
}
