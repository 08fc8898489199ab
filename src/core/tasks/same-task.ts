// Whether two definitions of one name are one task that was evaluated twice, or two tasks.

import type { CallSite } from '../base/call-sites/call-site.ts';
import { textOf } from '../base/call-sites/code-text.ts';
import { callerOf, compareSites, isInCommonJs, isUnderDevServer } from '../base/call-sites/compare-sites.ts';
import { isBundle } from '../base/call-sites/files.ts';
import type { Definition } from '../model/tasks/definition.ts';

/**
 * - `edited` and `repeated`: its module was evaluated again, and the later definition is the one to run.
 * - `copy`: the same code, from another build.
 * - `alike`: they are in two bundles, and nothing tells them apart.
 */
type Relation = 'edited' | 'repeated' | 'copy' | 'alike' | 'different';

export function relationOf({ site: one }: Definition, { site: other }: Definition): Relation {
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
    case 'elsewhere':
      return readAlike(true) ? relationOfFiles(one, other) : 'different';
    default:
      return 'different';
  }
}

/** Code that reads the same may close over different values, so the files must look like two builds of one source. */
function relationOfFiles(one: CallSite, other: CallSite): Relation {
  if (one.copy !== other.copy || formatOf(one) !== formatOf(other)) return 'copy';
  return [one, other].every((site) => isBundle(callerOf(site)?.file ?? '')) ? 'alike' : 'different';
}

function formatOf(site: CallSite): string {
  if (/\.[cm]?tsx?$/.test(callerOf(site)?.file ?? '')) return 'TypeScript';
  return isInCommonJs(site) ? 'CommonJS' : 'module';
}

/** One list seldom holds a task twice. So within one, it is not enough that two look alike or may come from a loop. */
export function isSameTask(one: Definition, other: Definition, inOneList: boolean): boolean {
  const relation = relationOf(one, other);
  const isDoubtful = relation === 'alike' || (relation === 'repeated' && isUnderDevServer(one.site as CallSite));
  return relation !== 'different' && !(inOneList && isDoubtful);
}
