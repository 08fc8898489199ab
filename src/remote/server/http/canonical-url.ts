import { malformed } from './refusals.ts';

/** The characters that mean the same escaped or not, by RFC 3986. */
const UNRESERVED = /[\w.~-]/;

/**
 * The request with one spelling of its URL, so that a guard on that sees what the route will. `route` is the end of its
 * path. Most requests are spelt so already, and are given back as they are.
 */
export function withCanonicalUrl(request: Request, route: string): Request {
  const url = new URL(request.url);
  const given = url.href;
  url.pathname =
    canonicalMount(url.pathname.slice(0, -route.length)) + route.split('/').map(canonicalSegment).join('/');
  // A route takes the last of a repeated name, where `searchParams.get` gives the first.
  const query = new Map(url.searchParams);
  if (query.size < [...url.searchParams].length) url.search = String(new URLSearchParams([...query]));
  if (url.href === given) return request;
  const { method, headers, signal } = request;
  // A framework's subclass, such as that of Next.js, has members that `authorize` may use.
  return new (request.constructor as typeof Request)(url.href, { method, headers, signal });
}

/** The mount path belongs to the surrounding site, so only changes that cannot alter its meaning are made. */
function canonicalMount(path: string): string {
  return path.replace(/\/+(?=\/|$)/g, '').replace(/%[\da-f]{2}/gi, (escaped) => {
    const character = String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
    return UNRESERVED.test(character) ? character : escaped.toUpperCase();
  });
}

function canonicalSegment(segment: string): string {
  try {
    return encodeURIComponent(decodeURIComponent(segment));
  } catch {
    throw malformed('its path is not percent-encoded UTF-8. Write a "%" as "%25"');
  }
}
