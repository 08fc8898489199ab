/** A backend never looks inside `data`. */
export interface StoredSchedule {
  readonly namespace: string;
  readonly id: string;
  /** Differs after every change. */
  readonly revision: string;
  /** Epoch milliseconds. Undefined while the schedule is paused. */
  readonly dueAt: number | undefined;
  readonly data: Uint8Array;
}

/**
 * Keeps schedules apart from the store. Each write takes effect only if the schedule is as its caller last saw it,
 * and says whether it did. That is all that competing schedulers need.
 */
export interface ScheduleBackend {
  /** Opening twice is harmless. */
  open(): Promise<void>;
  /** Adds the schedule, unless its namespace has one with that id. */
  put(schedule: StoredSchedule): Promise<boolean>;
  get(namespace: string, id: string): Promise<StoredSchedule | undefined>;
  /** All of the namespace's, in any order. */
  list(namespace: string): Promise<StoredSchedule[]>;
  /** The first `limit` of those that are due at or before `until`, soonest first. */
  due(namespace: string, until: number, limit: number): Promise<StoredSchedule[]>;
  /** Replaces the schedule, if it still has `revision`. */
  reschedule(schedule: StoredSchedule, revision: string): Promise<boolean>;
  /** Removes the schedule, if it still has `revision`. */
  cancel(namespace: string, id: string, revision: string): Promise<boolean>;
  /** Closing twice is harmless, and a closed backend can be opened again. */
  close(): Promise<void>;
}
