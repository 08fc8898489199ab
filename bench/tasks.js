import { task } from '../dist/core/index.js';

export const noop = task({ name: 'noop' }, ({ n }) => n);
