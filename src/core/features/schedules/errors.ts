import { TideworkError } from '../../base/errors.ts';

/** No schedule has this id. */
export class ScheduleNotFoundError extends TideworkError {
  /** @internal */
  static override tideworkName = 'ScheduleNotFoundError';

  constructor(id: string) {
    super('SCHEDULE_NOT_FOUND', `There is no schedule "${id}". See schedules.list().`);
  }
}
