export { mountDashboard } from './mount.tsx';
export type { Dashboard, DashboardOptions, DashboardSource } from './state/types.ts';
