export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

/** Where an app reports trouble that no caller is waiting to hear of. `console` fits. */
export interface Logger {
  warn(message: string, detail?: unknown): void;
  error(message: string, detail?: unknown): void;
}
