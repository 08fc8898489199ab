import { anything, aString, oneOf } from '../../base/options/check-options.ts';
import { aDuration, aPositiveDuration } from '../../base/options/duration.ts';
import { placementChecks } from '../../model/tasks/prepare-request.ts';
import { aTimeZone } from './timing.ts';

export const scheduleChecks = {
  ...placementChecks,
  at: anything,
  in: aDuration,
  interval: aPositiveDuration,
  cron: aString,
  timezone: aTimeZone,
  missed: oneOf(['skip', 'once', 'all']),
  overlap: oneOf(['allow', 'skip']),
  jitter: aDuration,
};
