export const SYNC_TAG = 'tidework';

export interface SyncRegistration {
  readonly sync?: { register(tag: string): Promise<void> };
}

let state: 'idle' | 'asking' | 'stale' = 'idle';

/** Asks the browser to wake the site's service workers once online. Calls during a request share one more request. */
export function requestSync(): void {
  if (state === 'idle') void ask();
  else state = 'stale';
}

async function ask(): Promise<void> {
  state = 'asking';
  try {
    // All registrations count: a bundler puts the script among its assets, which leaves the page outside its scope.
    const registrations = (await navigator.serviceWorker.getRegistrations()) as readonly SyncRegistration[];
    await Promise.allSettled(registrations.map(({ sync }) => sync?.register(SYNC_TAG)));
  } catch {
    // There may be no service workers here. The job is stored all the same, and runs when a worker next does.
  }
  const again = state !== 'asking';
  state = 'idle';
  if (again) requestSync();
}
