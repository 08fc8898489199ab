import { findChromium } from '../../scripts/programs.js';

export function chromiumOptions() {
  return {
    executablePath: findChromium(),
    args: ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'],
  };
}
