/** `suspend` is a page being hidden away or frozen. Nothing runs again before `resume`. */
export type DeviceEvent = 'online' | 'suspend' | 'resume';

/** What a browser tells of its network and of its page. */
export interface Device {
  isOnline(): boolean;
  watch(listener: (event: DeviceEvent) => void): () => void;
}
