import type { Plugin } from 'tidework';
import type { Line } from './messages.ts';

/** Prints what handlers write with `ctx.log`. */
export function jobLogs(print: (line: Line) => void, place = ''): Plugin {
  return {
    name: 'console',
    version: '1',
    provides: {
      hooks: { onLog: ({ task, message }) => print({ level: 'log', text: `[${task}${place}] ${message}` }) },
    },
  };
}
