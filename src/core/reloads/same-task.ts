// Whether two definitions of one name are one task that was evaluated twice, or two tasks.
import type { Definition } from '../tasks/definition.ts';
import { textOf } from './code-text.ts';
import { callerOf, compareSites } from './compare-sites.ts';

/**
 * - `edited` and `repeated`: its module was evaluated again, and the later definition is the one to run.
 * - `copy`: the same code, from another build.
 * - `alike`: nothing tells them apart, but they may close over different values.
 */
type Relation = 'edited' | 'repeated' | 'copy' | 'alike' | 'different';

export function relationOf({ birth: one }: Definition, { birth: other }: Definition): Relation {
  if (!one || !other) return 'different';
  const readAlike = (withCode: boolean): boolean => textOf(one.given, withCode) === textOf(other.given, withCode);
  switch (compareSites(one, other)) {
    case 'edited':
      return 'edited';
    case 'repeated':
      // A function that is called twice makes two tasks.
      return callerOf(one)?.isTopLevel ? 'repeated' : 'different';
    case 'unknown':
      // A minifier inlines differently in each bundle, so code cannot be compared.
      return readAlike(false) ? 'alike' : 'different';
    case 'elsewhere': {
      if (!readAlike(true)) return 'different';
      const [extension, otherExtension] = [one, other].map((site) => /\w*$/.exec(callerOf(site)?.file ?? '')?.[0]);
      if (one.copy !== other.copy || extension !== otherExtension) return 'copy';
      // No build writes TypeScript.
      return extension?.includes('ts') ? 'different' : 'alike';
    }
    default:
      return 'different';
  }
}

/** One list seldom holds a task twice, so there a likeness is not enough. */
export function isSameTask(one: Definition, other: Definition, inOneList: boolean): boolean {
  const relation = relationOf(one, other);
  return relation !== 'different' && !(inOneList && relation === 'alike');
}
