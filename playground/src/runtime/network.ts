// A page cannot unplug itself, so this changes what it is told: `navigator.onLine`, which is what Tidework goes by.
import { SharedSetting } from './shared-setting.ts';

/** It applies to every tab, or another tab would run the jobs. */
export const network = new SharedSetting('network', 'online');

network.value$.subscribe((state) => {
  if (state === 'offline') Object.defineProperty(navigator, 'onLine', { value: false, configurable: true });
  else Reflect.deleteProperty(navigator, 'onLine');
  dispatchEvent(new Event(navigator.onLine ? 'online' : 'offline'));
});
