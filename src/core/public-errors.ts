export {
  AppClosedError,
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
} from './errors.ts';
export { JobStateError } from './jobs/errors.ts';
export { ScheduleNotFoundError } from './schedules/errors.ts';
export { NonRetryableError } from './tasks/non-retryable-error.ts';
export { RetryLater } from './tasks/retry-later.ts';
export { WorkerStartError } from './threads/errors.ts';
