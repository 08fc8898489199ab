// What an app loads when it first has a schedule.
export {
  cancelSchedule,
  declare,
  declarePlans,
  getSchedule,
  listSchedules,
  setSchedulePaused,
  triggerSchedule,
} from './manage.ts';
export { ScheduleStore } from './schedule-store.ts';
export { Scheduler } from './scheduler.ts';
