import { execFileSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { inject } from 'vitest';
import { root } from '../../support/folders.js';
import { listen } from '../../support/http.js';
import { openStrictly } from '../../support/pages.js';

let built;

/** Gives the folder of the built site. */
export function website() {
  if (built) return built;
  built = mkdtempSync(join(inject('home'), 'website-'));
  const env = { ...process.env, NODE_ENV: 'production' };
  execFileSync(process.execPath, ['site/build.js', built], { cwd: root, env, stdio: 'pipe' });
  return built;
}

/** Opens a page of the site, which is served under a base path. */
export async function openWebsite(path, options) {
  const { origin, server } = await listen(express().use('/any/base', express.static(website())));
  const base = `${origin}/any/base/`;
  return Object.assign(await openStrictly(base + path, options), { server, base });
}
