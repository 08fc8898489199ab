/**
 * `suspend` is a page being hidden away or frozen. Nothing runs again before `resume`. `visibility` is a page being
 * shown or hidden, which on a phone may be all that tells of a freeze.
 */
export type DeviceEvent = 'online' | 'offline' | 'visibility' | 'suspend' | 'resume';

/** What a browser tells of its network and of its page. */
export interface Device {
  isOnline(): boolean;
  watch(listener: (event: DeviceEvent) => void): () => void;
}
