import { anInteger, type Check, checkOptions } from './check-options.ts';

/** Past any of these, a call is refused with `LimitError`. */
export interface Limits {
  /** The size of one encoded input, result or other value. Default 64 MiB. */
  readonly valueBytes: number;
  /** How deeply a value may nest. Default 200. */
  readonly nesting: number;
  /** The length of a name, id, tag or key. Default 512. */
  readonly nameLength: number;
  /** The inputs of one `map`. Default 1,000,000. */
  readonly mapItems: number;
  /** The operations of one workflow run, of which a map is one. Default 50,000. */
  readonly historyLength: number;
  /** The results and signals that one workflow run holds, all of which a replay needs in memory. Default 1 GiB. */
  readonly historyBytes?: number;
  /** The lines that a job's log keeps; older ones are dropped. Default 1,000. */
  readonly logLines: number;
}

export const defaultLimits: Limits = {
  valueBytes: 64 * 2 ** 20,
  nesting: 200,
  nameLength: 512,
  mapItems: 1_000_000,
  historyLength: 50_000,
  historyBytes: 2 ** 30,
  logLines: 1000,
};

export const someLimits: Check<Limits> = (value) => {
  const positive = anInteger(1);
  const checks = {
    valueBytes: positive,
    // Deeper values would overflow the call stack.
    nesting: anInteger(1, 500),
    nameLength: positive,
    mapItems: positive,
    historyLength: positive,
    historyBytes: positive,
    logLines: positive,
  };
  return { ...defaultLimits, ...checkOptions(value, 'limits', checks) };
};
