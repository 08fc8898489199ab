import { Lazy } from '../../base/lazy.ts';
import type { Calendar } from './timing.ts';

export const lazyCalendar: Calendar = new Lazy('cron and time zones', () => import('./calendar.ts'));
