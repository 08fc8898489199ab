import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { TaskRef } from '../../../core/contracts/task.ts';
import type { TaskDescription } from '../../../core/model/tasks/describe-target.ts';
import type { ArtifactApi } from '../../../remote/client/api/remote-artifacts.ts';
import type { Router } from './router.ts';
import type { DashboardSource } from './types.ts';

export interface OfferedTask extends TaskDescription {
  readonly target: TaskRef | string;
}

/** What all the views of one dashboard share. */
interface DashboardState {
  readonly source: DashboardSource;
  readonly router: Router;
  readonly artifacts: Pick<ArtifactApi, 'list' | 'preview'>;
  tasks(): Promise<OfferedTask[]>;
}

export const DashboardContext = createContext<DashboardState>(undefined as never);

export const useDashboard = (): DashboardState => useContext(DashboardContext);
