import { systemClock } from '../base/time/clock.ts';
import type { ScheduleContext } from '../features/schedules/manage.ts';
import type { Calendar } from '../features/schedules/timing.ts';
import type { AppState } from './app-state.ts';
import type { LoaderOptions } from './scheduler-loader.ts';

export function scheduleContextOf(
  { storage, registry, limits, logger }: AppState,
  calendar: Calendar,
): ScheduleContext {
  return { storage, registry, limits, logger, calendar };
}

export function schedulerOptionsOf({ storage, logger, runtime }: AppState, calendar: Calendar): LoaderOptions {
  const { clock = systemClock, device, downloadsCode: onDemand } = runtime;
  return { storage, logger, calendar, clock, device, onDemand };
}
