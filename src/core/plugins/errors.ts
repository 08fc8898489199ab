import { TideworkError } from '../base/errors.ts';

/** A plugin cannot be loaded, started or stopped. */
export class PluginError extends TideworkError {
  /** @internal */
  static override tideworkName = 'PluginError';
  readonly plugin: string;

  constructor(plugin: string, problem: string, options?: ErrorOptions) {
    super('PLUGIN', `The plugin "${plugin}" ${problem}`, options);
    this.plugin = plugin;
  }
}
