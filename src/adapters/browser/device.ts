import type { DeviceEvent } from '../../core/base/device.ts';
import type { Cancel } from '../../core/base/time/clock.ts';

const DEVICE_EVENTS: Record<string, DeviceEvent> = {
  online: 'online',
  offline: 'offline',
  visibilitychange: 'visibility',
  pagehide: 'suspend',
  freeze: 'suspend',
  pageshow: 'resume',
  resume: 'resume',
};

export function isOnline(): boolean {
  return globalThis.navigator?.onLine !== false;
}

export function watchDevice(listener: (event: DeviceEvent) => void): Cancel {
  const watching = new AbortController();
  for (const [name, event] of Object.entries(DEVICE_EVENTS)) {
    // Capturing, since `freeze` and `resume` fire on the document and do not bubble.
    globalThis.addEventListener?.(name, () => listener(event), { capture: true, signal: watching.signal });
  }
  return () => watching.abort();
}
