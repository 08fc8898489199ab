import { isSameTask } from '../tasks/same-task.ts';
import type { Runtime } from './runtime.ts';

/** For runtimes that allow `import()`. */
export const lazyParts: Pick<Runtime, 'loadEngine' | 'loadCalendar' | 'isSameTask'> = {
  isSameTask,
  loadEngine: () => import('./engine.ts'),
  loadCalendar: () => import('../features/schedules/calendar.ts'),
};
