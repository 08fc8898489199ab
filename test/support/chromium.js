import { findChromium } from '../../scripts/programs.js';

/** The first three load the address bar as pages of their own, at a second of CPU for each window. */
const UNWANTED =
  'WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,InitialWebUI,SpareRendererForSitePerProcess';
/** The flag replaces Playwright's own, so these repeat what of that matters here. */
const USUAL = 'DestroyProfileOnBrowserClose,HttpsUpgrades,MediaRouter,OptimizationHints,PaintHolding,Translate';

/** Emulating one takes CPU that the tests need. */
const NO_GPU = ['--disable-gpu', '--disable-software-rasterizer'];

export function chromiumOptions() {
  const quiet = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'];
  return { executablePath: findChromium(), args: [...quiet, ...NO_GPU, `--disable-features=${UNWANTED},${USUAL}`] };
}
