import { anInteger, checkThat } from '../../base/options/check-options.ts';
import { aDuration, anInstant } from '../../base/options/duration.ts';
import { placementChecks } from '../../model/tasks/prepare-request.ts';

/** The run chooses the id of a call's job, which serves that call alone. So it takes no id, unique or debounce. */
export const callChecks = { ...placementChecks, at: anInstant, in: aDuration };

export const mapChecks = {
  ...callChecks,
  concurrency: anInteger(1),
  minSuccessRatio: checkThat<number>(
    'a number from 0 to 1',
    (value) => typeof value === 'number' && value >= 0 && value <= 1,
  ),
};
