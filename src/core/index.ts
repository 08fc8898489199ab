// Values are exported with `*` alone. One named export here makes esbuild load unused modules with every page.

export * from './agents/agent.ts';
export * from './agents/http-agent.ts';
export type { AgentAction, AgentContext, AgentOptions, AgentService, AgentStatus } from './agents/types.ts';
export * from './app/create-app.ts';
export type { App, AppOptions, JobWorker, StopOptions, WorkOptions } from './app/types.ts';
export type { BlobStore } from './contracts/blob-store.ts';
export type { Logger, LogLevel } from './contracts/logger.ts';
export type {
  AnyPlugin,
  AttemptRecord,
  Baggage,
  HandlerCall,
  Hooks,
  Metric,
  Middleware,
  Plugin,
  PluginCommand,
  PluginContext,
  PluginEntry,
  Plugins,
  Provisions,
} from './contracts/plugin.ts';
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
export type { ScheduleBackend, StoredSchedule } from './contracts/schedule-backend.ts';
export type { JobEvent, JobEventType } from './jobs/events.ts';
export type { JobState } from './jobs/states.ts';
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
  RunHistory,
  RunStep,
} from './jobs/types.ts';
export type { Duration, Instant } from './options/duration.ts';
export type { Limits } from './options/limits.ts';
export * from './public-errors.ts';
export * from './public-values.ts';
export * from './results/memory-results.ts';
export * from './schedules/next-runs.ts';
export type { JobScheduler, Schedule, ScheduleOptions, Schedules } from './schedules/types.ts';
export type { Durability } from './storage/store-kit.ts';
export * from './tasks/describe-task.ts';
export * from './tasks/task.ts';
export type {
  AnyTask,
  CacheOptions,
  CachePolicy,
  CallOptions,
  Checkpoint,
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
  TaskOf,
  TaskOptions,
  TaskRef,
  Tasks,
} from './tasks/types.ts';
export * from './workflows/eager.ts';
export * from './workflows/errors.ts';
export type { Graph, GraphNode } from './workflows/graphs/graph.ts';
export type {
  Condition,
  Failure,
  Flow,
  GraphOptions,
  NodeOptions,
  Ref,
  Wire,
  Workflow,
} from './workflows/graphs/types.ts';
export * from './workflows/graphs/workflow.ts';
export * from './workflows/graphs/workflow-builder.ts';
export * from './workflows/launch-plan.ts';
export type { ChildMapOptions, ChildOptions, WorkflowContext, WorkflowOptions } from './workflows/types.ts';
