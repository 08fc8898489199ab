import type { Table } from '../../tables/types.ts';
import { read } from './read.ts';
import { write } from './write.ts';

export { read, write };

export const tabbed = { read, write: (table: Table): AsyncGenerator<Uint8Array> => write(table, '\t') };
