/** Each is the id of the pointer by which a later call with the same key finds this job. */
export interface KeyFields {
  /** Its pointer exists while the job is unfinished. */
  readonly unique?: string | undefined;
  /** Cleared when the job starts. */
  readonly debounce?: string | undefined;
}
