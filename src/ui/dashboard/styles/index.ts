import { BASE } from './base.ts';
import { VIEWS } from './views.ts';

export const STYLES: string = BASE + VIEWS;
