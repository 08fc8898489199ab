// What every request goes through: who is calling, whether they may, and what it costs them.

import { aName, checkOptions } from '../../core/base/options/check-options.ts';
import type { Logger } from '../../core/contracts/logger.ts';
import { RemoteError } from '../errors.ts';
import { fromSegment, NAMESPACE_HEADER, SUBJECT_HEADER } from '../protocol.ts';
import { Access, forbidden } from './access/access.ts';
import type { Action, HandlerOptions, Permission } from './access/types.ts';
import { decodeBody, decodeUpload, readBytes } from './decoding/body.ts';
import { decodeWhenRoom } from './decoding/decode-queue.ts';
import { withCanonicalUrl } from './http/canonical-url.ts';
import { malformed } from './http/refusals.ts';
import { refusal, reply } from './http/replies.ts';
import type { IdleMap } from './limits/idle-map.ts';
import type { RateLimiter } from './limits/rate-limiter.ts';
import type { RequestContext, Route, ServedNamespace } from './routes/route.ts';
import { checkReferences, grantReferences } from './values/references.ts';

export interface RequestGuard {
  readonly namespaces: readonly ServedNamespace[];
  readonly authorize: HandlerOptions['authorize'];
  readonly allow: readonly Permission[];
  readonly logger: Logger;
  readonly limiters: IdleMap<RateLimiter>;
}

/** `path` is the end of the request's path, which the route matched. */
export async function guardRequest(
  guard: RequestGuard,
  route: Route,
  request: Request,
  path: string,
): Promise<Response> {
  const [first] = guard.namespaces as [ServedNamespace];
  const releases: (() => void)[] = [];
  let releaseBody = (): void => {};
  let access: Access | undefined;
  try {
    const namespace = headerOf(request, NAMESPACE_HEADER) ?? first.app.namespace;
    const canonical = withCanonicalUrl(request, `/v1${path}`);
    const action = actionOf(route, path);
    access = await identify(guard, canonical, { namespace, action });
    const limiter = guard.limiters.of(access.scope ?? '');
    limiter.admit();
    releases.push(limiter.hold('requests'));
    const served = guard.namespaces.find(({ app }) => app.namespace === namespace);
    if (!served)
      throw new RemoteError(404, 'NAMESPACE_NOT_FOUND', `This server does not serve the namespace "${namespace}".`);
    if (route.needs === 'admin' && !access.admin) throw forbidden('Only an admin may do that.');
    if (route.needs === 'schedules' && !access.allows('schedules'))
      throw forbidden('You are not allowed schedules on this server.');

    const { limits, appLimits } = served;
    const context: RequestContext = {
      ...served,
      ...{ request, access, limiter },
      param: (name) => aName(appLimits.nameLength)(action[name], `The ${name} in the path`),
      query: (checks) => checkOptions(Object.fromEntries(new URL(request.url).searchParams), 'the query', checks),
      releaseBody: () => releaseBody(),
      async bytes() {
        const bytes = await readBytes(request, limits, (size) => releases.push(limiter.hold('bytes', size)));
        limiter.chargeBytes(bytes.length);
        return bytes;
      },
      async uploaded(size, read) {
        releaseBody();
        // Its items cannot be counted before it is read, so it gets room for the most that it could have.
        [, releaseBody] = await decodeWhenRoom(size, request.signal, () => ({ items: Math.min(size, limits.items) }));
        const { fields, datasets } = decodeUpload(await read(), limits, appLimits.nesting);
        await checkReferences(context, datasets);
        return fields;
      },
      async body(checks) {
        const bytes = await context.bytes();
        const type = request.headers.get('content-type');
        const [{ fields, datasets }, release] = await decodeWhenRoom(bytes.length, request.signal, () =>
          decodeBody(bytes, type, limits, appLimits.nesting),
        );
        releaseBody = release;
        // References are checked before any schema sees them, since a schema may read a dataset.
        await checkReferences(context, datasets);
        return checkOptions(fields, 'the request', checks);
      },
    };
    const answer = await route.serve(context);
    if (!(answer instanceof Response)) await grantReferences(context, answer);
    const response = answer instanceof Response ? answer : reply(request, answer ?? {});
    limiter.chargeBytes(Number(response.headers.get('content-length')));
    return response;
  } catch (error) {
    return refusal(request, error, access, guard.logger);
  } finally {
    releaseBody();
    for (const release of releases) release();
  }
}

/** The route takes its `id` and `name` from here too, so it cannot read the path otherwise than `authorize` did. */
function actionOf({ action: type, path: pattern }: Route, path: string): Action {
  const segments = path.split('/');
  const valueAt = (at: number): string => fromSegment(decodeURIComponent(segments[at] ?? ''));
  const parts = pattern.split('/').flatMap((part, at) => (part[0] === ':' ? [[part.slice(1), valueAt(at)]] : []));
  return Object.freeze({ type, ...Object.fromEntries(parts) });
}

async function identify(
  { authorize, allow }: RequestGuard,
  request: Request,
  wanted: Parameters<RequestGuard['authorize']>[1],
): Promise<Access> {
  const claimed = headerOf(request, SUBJECT_HEADER);
  try {
    const caller = await authorize(request, wanted);
    if (caller) return new Access(caller, claimed, allow);
  } catch (cause) {
    // Whatever its code, it is the server's fault, and must not fail the sender's job.
    throw cause instanceof RemoteError ? cause : new Error(`authorize() failed: ${Object(cause).message}`, { cause });
  }
  const message = 'The token is missing or is not accepted. Send one as "Authorization: Bearer".';
  throw new RemoteError(401, 'UNAUTHORIZED', message);
}

function headerOf({ headers }: Request, name: string): string | undefined {
  const escaped = headers.get(name);
  try {
    return escaped === null ? undefined : aName(512)(decodeURIComponent(escaped), name);
  } catch {
    throw malformed(`its header ${name} is not a percent-encoded name`);
  }
}
