import { task } from '../dist/core/index.js';

export const noop = task({ name: 'noop' }, ({ n }) => n);

/** A fixed amount of work, since a job that watched the clock would end on time without a core to itself. */
export function churn(rounds) {
  let state = 1;
  for (let round = 0; round < rounds; round++) state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + round;
  return state;
}

export const compute = task({ name: 'compute' }, churn);
