/**
 * Keeps results apart from the store. Each attempt writes an entry of its own, and the commit that ends the job
 * names the one that counts, so a stale worker can overwrite nothing.
 *
 * `job` holds the job's namespace and id, and differs even between two jobs that had one id in turn. `token` is
 * the attempt's lease token. Both are printable ASCII, of at most 1,000 characters together.
 */
export interface ResultBackend {
  /** Opening twice is harmless. */
  open(): Promise<void>;
  /** Resolves once the entry is durable. It may be called again with the same arguments. */
  put(job: string, token: string, result: Uint8Array): Promise<void>;
  get(job: string, token: string): Promise<Uint8Array | undefined>;
  /** Removes every entry of the job, if it has any. */
  delete(job: string): Promise<void>;
  /** Closing twice is harmless, and a closed backend can be opened again. */
  close(): Promise<void>;
}
