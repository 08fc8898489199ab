/**
 * Keeps the bytes of artifacts and datasets. Tidework cuts them into chunks of at most 2 MiB, and checks each against its
 * hash, so a store needs no streams and no checksums. A key is made of lower-case letters, digits and `-`.
 */
export interface BlobStore {
  /** All or nothing. The same key always comes with the same bytes. */
  put(key: string, bytes: Uint8Array): Promise<void>;
  get(key: string): Promise<Uint8Array | undefined>;
  /** A key that is missing is no error. */
  delete(key: string): Promise<void>;
}
