import type { Column, ColumnTypes, Row } from './columns.ts';

/** Bytes that can be read in any order, and more than once. */
export interface Source {
  /** For errors. Its extension may tell the format. */
  readonly name: string;
  readonly size: number;
  read(start: number, end: number): Promise<Uint8Array>;
}

export interface Table {
  readonly schema: readonly Column[];
  /** What was ambiguous in reading, or was cut. */
  readonly warnings?: readonly string[];
  /** Gives rows that have these columns, in this order. It may be called more than once. */
  batches(columns: readonly string[]): AsyncIterable<Row[]> | Iterable<Row[]>;
}

export interface ReadOptions {
  /** The types of some columns. The others are those of the file, or are told from their values. */
  readonly types?: ColumnTypes | undefined;
  /** These are for CSV, where the file does not show them. */
  readonly delimiter?: string | undefined;
  readonly decimal?: '.' | ',' | undefined;
  readonly dates?: 'dmy' | 'mdy' | undefined;
  readonly encoding?: string | undefined;
  /** How many lines stand above the header. */
  readonly skip?: number | undefined;
  /** Whether the first row names the columns. For a file with no header, it may be their names. */
  readonly header?: boolean | readonly string[] | undefined;
}

export interface Format {
  /** In lower case, without the dot. */
  readonly extensions: readonly string[];
  read?(source: Source, options: ReadOptions): Table | Promise<Table>;
  write?(table: Table): AsyncIterable<Uint8Array>;
}

export interface Protocol {
  open?(url: string): Source | Promise<Source>;
  write?(url: string, bytes: AsyncIterable<Uint8Array>): Promise<void>;
}
