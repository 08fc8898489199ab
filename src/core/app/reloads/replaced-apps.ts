import { compareSites, isUnderDevServer } from '../../base/call-sites/compare-sites.ts';
import type { AppIdentity } from '../../tasks/open-apps.ts';
import { identityOf, openApps, shareJobs } from '../../tasks/open-apps.ts';
import { isSameTask } from '../../tasks/same-task.ts';

/** Gives an app what it needs once modules may be evaluated again. */
export function expectReloads(app: AppIdentity): void {
  app.registry.isSameTask = isSameTask;
  forgetReplacedApps(app);
}

/**
 * After an edit of the store's name, or with a store in memory, a reloaded module opens other jobs than it did
 * before. `task.delay()` then means the new app. The earlier one stays open, since a request may still be using it.
 */
function forgetReplacedApps(app: AppIdentity): void {
  for (const earlier of openApps) {
    if (identityOf(earlier) === app) return;
    const { site, database } = identityOf(earlier);
    // An app that a copy of the first release has opened has no site.
    if (!site || shareJobs(database, app.database)) continue;
    const comparison = compareSites(app.site, site);
    const isNewMemory = comparison === 'repeated' && !database.store.location && isUnderDevServer(app.site);
    if (comparison === 'edited' || isNewMemory) openApps.delete(earlier);
  }
}
