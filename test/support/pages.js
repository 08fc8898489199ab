import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, onTestFinished } from 'vitest';
import { launch } from './site.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** A page whose test fails on an error in the console, or on a request to another host. */
export async function openStrictly(url, options) {
  const context = await launch({ viewport: { width: 1280, height: 800 }, ...options });
  const faults = [];
  context.setDefaultTimeout(30_000);
  context.on('console', (message) => /^(error|warning)$/.test(message.type()) && faults.push(message.text()));
  context.on('weberror', (fault) => faults.push(String(fault.error())));
  context.on(
    'request',
    (request) =>
      /^http/.test(request.url()) &&
      new URL(request.url()).origin !== new URL(url).origin &&
      faults.push(request.url()),
  );
  onTestFinished(() => expect(faults).toEqual([]));
  const page = await context.newPage();
  await page.goto(url);
  return Object.assign(page, { faults });
}

export const button = (within, name) => within.getByRole('button', { name, exact: true });

export const link = (within, name) => within.getByRole('link', { name, exact: typeof name === 'string' });

export const shows = (locator, text) =>
  expect.poll(async () => (await locator.allInnerTexts()).join('\n'), { interval: 100, timeout: 30_000 }).toMatch(text);

/** In light on a desk and in dark on a phone, it has no serious finding of axe, and does not scroll sideways. */
export async function expectAccessible(page) {
  await page.evaluate(`window.axe || (() => { ${AXE} })(); undefined`);
  for (const [colorScheme, width] of [
    ['dark', 360],
    ['light', 1280],
  ]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 800 });
    const found = await page.evaluate(async () => {
      const { violations } = await axe.run({ resultTypes: ['violations'], preload: false });
      const serious = violations.filter(({ impact }) => /serious|critical/.test(impact));
      const boxes = [
        document.documentElement,
        ...(document.querySelector('tidework-dashboard')?.shadowRoot.querySelectorAll('.content, .card') ?? []),
      ];
      const wide = boxes
        .filter((box) => box.scrollWidth > box.clientWidth + 1)
        .map((box) => `too wide: ${box.className}`);
      return [
        ...serious.flatMap(({ id, nodes }) =>
          nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
        ),
        ...wide,
      ];
    });
    expect(found).toEqual([]);
  }
}

/** Presses Tab until the focus is on it. */
export async function tabTo(locator) {
  await locator.waitFor();
  for (let presses = 0; !(await locator.evaluate((element) => element.matches(':focus'))); presses++) {
    expect(presses).toBeLessThan(60);
    await locator.page().keyboard.press('Tab');
  }
}
