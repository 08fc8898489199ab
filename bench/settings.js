/** In milliseconds. `npm run bench` passes its flags to each trial in the environment. */
export const LATENCY = Number(process.env.BENCH_LATENCY ?? 2);
export const JOB_LENGTH = Number(process.env.BENCH_JOB_LENGTH ?? 20);
