import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { TaskRef } from '../../../core/contracts/task.ts';
import type { TaskDescription } from '../../../core/model/tasks/describe-target.ts';
import type { Shelf } from '../../../remote/client/api/remote-artifacts.ts';
import type { Router } from './router.ts';
import type { DashboardSource } from './types.ts';

export interface Offered extends TaskDescription {
  readonly target: TaskRef | string;
}

/** What all the views of one dashboard share. */
interface Shared {
  readonly source: DashboardSource;
  readonly router: Router;
  readonly shelf: Pick<Shelf, 'list' | 'preview'>;
  tasks(): Promise<Offered[]>;
}

export const Stage = createContext<Shared>(undefined as never);

export const useStage = (): Shared => useContext(Stage);
