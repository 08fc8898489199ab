export const SYNC_TAG = 'tidework';

export interface SyncRegistration {
  readonly sync?: { register(tag: string): Promise<void> };
}

let state: 'idle' | 'asking' | 'stale' = 'idle';

/** Asks the browser to wake the page's service worker once the device is online. Calls made meanwhile share one more. */
export function requestSync(): void {
  if (state === 'idle') void ask();
  else state = 'stale';
}

async function ask(): Promise<void> {
  state = 'asking';
  try {
    const registration = await navigator.serviceWorker?.getRegistration();
    await (registration as SyncRegistration | undefined)?.sync?.register(SYNC_TAG);
  } catch {
    // The user may have turned it off. The job is stored all the same, and runs when a worker next does.
  }
  const again = state !== 'asking';
  state = 'idle';
  if (again) requestSync();
}
