import { TideworkError } from './errors.ts';

/** A module that is imported on first use. An import that fails is made again at the next use. */
export class Lazy<Module> {
  loaded: Module | undefined;
  readonly #name: string;
  #importModule: () => Promise<Module>;
  #loading: Promise<Module> | undefined;

  constructor(name: string, load: () => Promise<Module>) {
    this.#name = name;
    this.#importModule = load;
  }

  load(): Promise<Module> {
    this.#loading ??= this.#importModule()
      // Vite gives undefined for a failed import if the page has handled its `vite:preloadError`.
      .then((module) => {
        this.loaded = module;
        return module ?? Promise.reject();
      })
      .catch((cause) => {
        this.#loading = undefined;
        const advice = 'Try again, or reload the page.';
        throw new TideworkError('FEATURE_UNAVAILABLE', `Cannot load the code for ${this.#name}. ${advice}`, { cause });
      });
    return this.#loading;
  }

  /** Takes the module from someone who has it already. */
  provide(module: Module): void {
    this.loaded ??= module;
    this.#importModule = async () => this.loaded as Module;
    this.#loading = undefined;
  }
}

/** For a module that was imported statically. */
export function bundled<Module>(module: Module): Lazy<Module> {
  return new Lazy('', async () => module);
}
