export const JOB_STATES = ['scheduled', 'queued', 'running', 'waiting', 'succeeded', 'failed', 'cancelled'] as const;

/** `succeeded`, `failed` and `cancelled` are final. */
export type JobState = (typeof JOB_STATES)[number];
