import type { AppState } from '../../core/app/app-state.ts';
import type { Check, Checked } from '../../core/base/options/check-options.ts';
import type { App } from '../../core/contracts/app.ts';
import type { Definition } from '../../core/model/tasks/definition.ts';
import type { Access } from './access.ts';
import type { Allowance, Limits } from './allowances.ts';
import type { Backlogs } from './backlogs.ts';
import type { Endings } from './endings.ts';
import type { EventHub } from './event-hub.ts';
import type { Action, HandlerOptions } from './types.ts';

/** What is served in one namespace. */
export interface Site {
  readonly app: App<never>;
  readonly state: AppState;
  readonly tasks: ReadonlyMap<string, Definition>;
  readonly events: EventHub;
  readonly endings: Endings;
  readonly limits: Limits;
  readonly backlogs: Backlogs;
  readonly signals: HandlerOptions['signals'];
  readonly children: HandlerOptions['children'];
}

type Checks = Record<string, Check<unknown>>;

/** One request of a known caller. */
export interface Visit extends Site {
  readonly request: Request;
  readonly access: Access;
  readonly allowance: Allowance;
  /** Part of the path. */
  param(name: 'id' | 'name'): string;
  query<Own extends Checks>(checks: Own): Checked<Own>;
  body<Own extends Checks>(checks: Own): Promise<Checked<Own>>;
  /** Lets other bodies be decoded, before this request waits. Nothing may refer to its body from then on. */
  releaseBody(): void;
}

export type JsonSchema = Record<string, unknown>;

/** A route, with what OpenAPI says of it. */
export interface Route {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly path: string;
  /** What `authorize` is told, with the parts of the path. */
  readonly action: Action['type'];
  readonly summary: string;
  /** Without it, any caller may ask, and reaches only its own. */
  readonly needs?: 'admin' | 'schedules';
  readonly query?: Record<string, JsonSchema>;
  readonly body?: JsonSchema;
  readonly answer: JsonSchema | 'events';
  /** Gives the answer's data, or the whole of it. */
  serve(visit: Visit): unknown;
}
