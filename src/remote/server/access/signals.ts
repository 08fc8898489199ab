// Which signals subjects may send.

import type { Logger } from '../../../core/contracts/logger.ts';
import { signalsOf } from '../../../core/features/workflows/signals-of.ts';
import type { Definition } from '../../../core/model/tasks/definition.ts';
import type { Access } from './access.ts';
import { forbidden } from './access.ts';

export function checkSignal(access: Access, signals: readonly string[] | undefined, name: string): void {
  if (access.admin || !signals || signals.includes(name)) return;
  throw forbidden(`You may not send the signal "${name}". It is not among this server's "signals".`);
}

/** Only listed tasks matter, since a subject cannot signal the jobs of others. */
export function warnOfOpenSignals(tasks: Iterable<Definition>, logger: Logger): void {
  const waiting = [...tasks].flatMap((task) => {
    const names = signalsOf(task);
    return names ? `"${task.name}"${names.length > 0 ? ` (${names.join(', ')})` : ''}` : [];
  });
  if (waiting.length === 0) return;
  logger.warn(
    `A subject can send any signal to its own runs of ${waiting.join(', ')}, and so give its own approval. Give createHandler() "signals", the names that subjects may send, or [] for none.`,
  );
}
