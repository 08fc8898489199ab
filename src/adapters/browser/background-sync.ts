export const SYNC_TAG = 'tidework';

export interface SyncRegistration {
  readonly sync?: { register(tag: string): Promise<void> };
}

let state: 'idle' | 'asking' | 'stale' = 'idle';

/** Asks the browser to wake the site's service workers once the device is online. Calls made meanwhile share one more. */
export function requestSync(): void {
  if (state === 'idle') void ask();
  else state = 'stale';
}

async function ask(): Promise<void> {
  state = 'asking';
  try {
    // Not only the page's own: a bundler puts the script among its assets, and the page is then outside its scope.
    const registrations = (await navigator.serviceWorker.getRegistrations()) as readonly SyncRegistration[];
    await Promise.allSettled(registrations.map(({ sync }) => sync?.register(SYNC_TAG)));
  } catch {
    // There may be no service workers here. The job is stored all the same, and runs when a worker next does.
  }
  const again = state !== 'asking';
  state = 'idle';
  if (again) requestSync();
}
