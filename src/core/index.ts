// Values are exported with `*` alone. One named export here makes esbuild load unused modules with every page.

export * from './app/create-app.ts';
export type { Duration, Instant } from './base/options/duration.ts';
export type { Limits } from './base/options/limits.ts';
export type {
  AnyPlugin,
  App,
  AppOptions,
  JobWorker,
  Plugin,
  PluginCommand,
  PluginContext,
  PluginEntry,
  Plugins,
  Provisions,
  StopOptions,
  WorkOptions,
} from './contracts/app.ts';
export type * from './contracts/blob-store.ts';
export type { Graph, GraphNode } from './contracts/graph.ts';
export type * from './contracts/hooks.ts';
export type * from './contracts/job.ts';
export type * from './contracts/job-event.ts';
export type {
  CallOptions,
  ChildMapOptions,
  ChildOptions,
  GroupOptions,
  JobOptions,
  KeepOption,
  MapOptions,
  Meta,
} from './contracts/job-options.ts';
export type { JobState } from './contracts/job-state.ts';
export type * from './contracts/logger.ts';
export type * from './contracts/queue-store.ts';
export type * from './contracts/result-backend.ts';
export type * from './contracts/schedule.ts';
export type * from './contracts/schedule-backend.ts';
export type {
  AnyTask,
  CacheOptions,
  CachePolicy,
  Checkpoint,
  ChunkOf,
  FailedJob,
  InputOf,
  JobContext,
  JobLog,
  LimitOptions,
  ResultOf,
  RunOptions,
  SucceededJob,
  Task,
  TaskOf,
  TaskOptions,
  TaskRef,
  Tasks,
} from './contracts/task.ts';
export * from './features/agents/agent.ts';
export * from './features/agents/http-agent.ts';
export type { AgentAction, AgentContext, AgentOptions, AgentService, AgentStatus } from './features/agents/types.ts';
export * from './features/batches/batch-task.ts';
export type { BatchContext } from './features/batches/gatherer.ts';
export * from './features/schedules/next-runs.ts';
export * from './features/workflows/eager.ts';
export type {
  Condition,
  Failure,
  Flow,
  GraphOptions,
  NodeOptions,
  Ref,
  Wire,
  Workflow,
} from './features/workflows/graphs/types.ts';
export * from './features/workflows/graphs/workflow.ts';
export * from './features/workflows/graphs/workflow-builder.ts';
export * from './features/workflows/launch-plan.ts';
export * from './features/workflows/program/nondeterminism-error.ts';
export type { WorkflowContext, WorkflowOptions } from './features/workflows/types.ts';
export type { TaskDescription } from './model/tasks/describe-target.ts';
export * from './public-errors.ts';
export * from './public-values.ts';
export * from './queue/results/memory-results.ts';
export type { Durability } from './queue/stores/store-kit.ts';
export * from './tasks/describe-task.ts';
export * from './tasks/task.ts';
