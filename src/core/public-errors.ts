export {
  AppClosedError,
  ExpiredError,
  InterruptedError,
  JobCancelledError,
  JobFailedError,
  JobNotFoundError,
  LimitError,
  SerializationError,
  StoreError,
  type StoreErrorCode,
  TideworkError,
  TimeoutError,
  UsageError,
  ValidationError,
  type ValidationIssue,
  WaitTimeoutError,
} from './base/errors.ts';
export { ScheduleNotFoundError } from './features/schedules/errors.ts';
export { JobStateError } from './model/job-state-error.ts';
export { NonRetryableError } from './model/tasks/non-retryable-error.ts';
export { RetryLater } from './model/tasks/retry-later.ts';
export { WorkerStartError } from './worker/executors/worker-start-error.ts';
