export { createApp } from './app/create-app.ts';
export type { App, AppOptions, JobWorker, StopOptions, WorkOptions } from './app/types.ts';
export { defineType, type TypeOptions } from './codec/define-type.ts';
export type { Logger, LogLevel } from './contracts/logger.ts';
export type {
  Answer,
  Change,
  Commit,
  CountRead,
  IdsRead,
  IndexName,
  KeyRange,
  LanesRead,
  Notice,
  Plan,
  Presence,
  QueueStore,
  RangeRead,
  Read,
  RecordContent,
  Reply,
  StoredRecord,
} from './contracts/queue-store.ts';
export type { ResultBackend } from './contracts/result-backend.ts';
export {
  AppClosedError,
  InterruptedError,
  JobCancelledError,
  JobFailedError,
  JobNotFoundError,
  JobStateError,
  LimitError,
  NonRetryableError,
  SerializationError,
  StoreError,
  type StoreErrorCode,
  TideworkError,
  TimeoutError,
  UsageError,
  ValidationError,
  type ValidationIssue,
  WaitTimeoutError,
  WorkerStartError,
} from './errors.ts';
export type { JobEvent, JobEventType } from './jobs/events.ts';
export type { JobState } from './jobs/job.ts';
export type {
  AttemptSnapshot,
  CountFilter,
  JobCounts,
  JobFilter,
  JobHandle,
  JobPage,
  JobSnapshot,
  Jobs,
  LogLine,
  QueueInfo,
  Queues,
  ResultOptions,
} from './jobs/types.ts';
export { memoryStore } from './memory/memory-store.ts';
export type { Duration, Instant } from './options/duration.ts';
export type { Limits } from './options/limits.ts';
export { memoryResults } from './results/results-in-store.ts';
export type { Durability } from './storage/store-kit.ts';
export { RetryLater } from './tasks/retry-later.ts';
export { task, taskRef } from './tasks/task.ts';
export type {
  AnyTask,
  CallOptions,
  InputOf,
  JobContext,
  JobLog,
  JobOptions,
  KeepOption,
  MapOptions,
  Meta,
  ResultOf,
  RunOptions,
  Task,
  TaskOptions,
  TaskRef,
  Tasks,
} from './tasks/types.ts';
