import { aboutRoutes } from './about.ts';
import { artifactRoutes } from './artifacts.ts';
import { controlRoutes } from './control.ts';
import { eventRoutes } from './events.ts';
import { jobRoutes } from './job.ts';
import { listRoutes } from './lists.ts';
import { outboxRoutes } from './outbox.ts';
import { queueRoutes } from './queues.ts';
import type { Route } from './route.ts';
import { scheduleRoutes } from './schedules.ts';
import { startRoutes } from './start.ts';
import { uploadRoutes } from './uploads.ts';
import { versionRoutes } from './versions.ts';

export const ROUTES: readonly Route[] = [
  ...aboutRoutes,
  ...startRoutes,
  ...listRoutes,
  ...jobRoutes,
  ...controlRoutes,
  ...eventRoutes,
  ...outboxRoutes,
  ...uploadRoutes,
  ...scheduleRoutes,
  ...queueRoutes,
  ...versionRoutes,
  ...artifactRoutes,
];
