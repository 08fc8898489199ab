import { type Check, refuse } from '../../../core/base/options/check-options.ts';
import { RemoteError } from '../../errors.ts';

export const anOrigin: Check<string> = (value, label) => {
  const origin = typeof value === 'string' ? /^([a-z][\w+.-]*:\/\/[^/*?#\s]+)\/?$/i.exec(value)?.[1] : undefined;
  if (!origin || !URL.canParse(origin)) return refuse(label, "an origin such as 'https://app.example.com'", value);
  // An app's own scheme, such as capacitor://, has no normal form.
  return /^https?:/i.test(origin) ? new URL(origin).origin : origin;
};

/**
 * CORS only hides an answer from a page. This refuses the request too, which a cookie or a
 * place on the user's own network might otherwise have authorized.
 */
export function refuseOtherOrigins({ headers, url }: Request, allowed: readonly string[]): void {
  const [origin, site] = [headers.get('origin'), headers.get('sec-fetch-site')];
  if (origin && allowed.includes(origin)) return;
  // Browsers send Sec-Fetch-Site only to secure origins. It stays true behind a proxy, where Host may not.
  const own = site
    ? site === 'same-origin' || site === 'none'
    : !origin || (URL.canParse(origin) && new URL(origin).host === (headers.get('host') ?? new URL(url).host));
  if (!own) {
    const message = "Pages of that origin may not call this server. Add it to the server's origins.";
    throw new RemoteError(403, 'ORIGIN', message);
  }
}
