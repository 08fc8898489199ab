// A page cannot unplug itself, so this changes what it is told: `navigator.onLine`, which is what Tidework goes by.
import { BehaviorSubject } from 'rxjs';

const KEY = 'tidework-playground:offline';

export const offline$ = new BehaviorSubject(false);

function sync(): void {
  const offline = localStorage.getItem(KEY) !== null;
  if (offline === offline$.value) return;
  if (offline) Object.defineProperty(navigator, 'onLine', { value: false, configurable: true });
  else Reflect.deleteProperty(navigator, 'onLine');
  offline$.next(offline);
  dispatchEvent(new Event(navigator.onLine ? 'online' : 'offline'));
}

/** Applies to every tab, or another tab would run the jobs. */
export function setOffline(offline: boolean): void {
  if (offline) localStorage.setItem(KEY, '');
  else localStorage.removeItem(KEY);
  sync();
}

addEventListener('storage', sync);
sync();
