// The driver waits for each statement with values before it sends the next. The protocol does not require that.
import type { Connection, Submittable } from 'pg';

export type Parameter = string | Buffer;

/** By text: a statement's name, and whether the server is known to have it. */
export type PreparedStatements = Map<string, { readonly name: string; isParsed: boolean }>;

type Row = (string | null)[];

/** The native driver has no such connection, and a client in the driver's own pipeline mode refuses a `Submittable`. */
export function canPipeline(client: object): boolean {
  const { connection, pipeline } = client as { connection?: Partial<Connection>; pipeline?: boolean };
  return typeof connection?.bind === 'function' && !pipeline;
}

/** Several statements with one Sync. The driver calls its `handle` methods, as it does those of its own queries. */
export class Pipeline implements Submittable {
  /** For tracers that wrap the driver. */
  readonly text: string;
  /** The driver wraps this if the client has a `query_timeout`. */
  callback: (error?: unknown) => void;
  readonly #statements: readonly (readonly [text: string, values: Parameter[]])[];
  readonly #prepared: PreparedStatements | undefined;
  readonly #results: Row[][];
  #rows: Row[] = [];

  /** Without `prepared`, it leaves nothing in the session. */
  constructor(
    statements: readonly (readonly [text: string, values: Parameter[]])[],
    prepared: PreparedStatements | undefined,
    results: Row[][],
    callback: (error?: unknown) => void,
  ) {
    this.text = statements.map(([text]) => text).join(';');
    this.callback = callback;
    this.#statements = statements;
    this.#prepared = prepared;
    this.#results = results;
  }

  submit(connection: Connection): void {
    connection.stream.cork?.();
    for (const [text, values] of this.#statements) {
      connection.bind({ statement: this.#parse(connection, text), values }, true);
      connection.execute({}, true);
    }
    connection.sync();
    connection.stream.uncork?.();
  }

  handleDataRow({ fields }: { fields: Row }): void {
    this.#rows.push(fields);
  }

  handleCommandComplete(): void {
    const prepared = this.#prepared?.get(this.#statements[this.#results.length]?.[0] as string);
    if (prepared) prepared.isParsed = true;
    this.#results.push(this.#rows);
    this.#rows = [];
  }

  handleError(error: unknown): void {
    this.callback(error);
  }

  handleReadyForQuery(): void {
    this.callback();
  }

  /** Gives the statement's name. One such as COMMIT has no plan to keep, and so no name. */
  #parse(connection: Connection, text: string): string {
    const all = /^(SELECT|INSERT|WITH)\b/.test(text) ? this.#prepared : undefined;
    if (all && !all.has(text)) all.set(text, { name: `tidework_piped_${all.size}`, isParsed: false });
    const { name = '', isParsed = false } = all?.get(text) ?? {};
    // A pipeline that failed may have got as far as to parse it.
    if (name && !isParsed) connection.close({ type: 'S', name }, true);
    if (!isParsed) connection.parse({ name, text, types: [] }, true);
    return name;
  }
}
