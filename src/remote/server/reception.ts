// What every request goes through: who is calling, whether they may, and what it costs them.
import { aName, checkOptions } from '../../core/options/check-options.ts';
import { RemoteError } from '../errors.ts';
import { fromSegment, NAMESPACE_HEADER, SUBJECT_HEADER } from '../protocol.ts';
import { Access, forbidden } from './access.ts';
import type { Allowances } from './allowances.ts';
import { decodeBody, readBytes } from './decoding/body.ts';
import { malformed } from './decoding/budget.ts';
import { refusal, reply } from './replies.ts';
import type { Route, Site, Visit } from './route.ts';
import type { HandlerOptions, Permission } from './types.ts';

export interface Reception {
  readonly sites: readonly Site[];
  readonly authorize: HandlerOptions['authorize'];
  readonly allow: readonly Permission[];
  readonly allowances: Allowances;
}

export async function receive(
  reception: Reception,
  route: Route,
  request: Request,
  params: Record<string, string>,
): Promise<Response> {
  const [first] = reception.sites as [Site];
  const releases: (() => void)[] = [];
  let access: Access | undefined;
  try {
    const namespace = headerOf(request, NAMESPACE_HEADER) ?? first.app.namespace;
    access = await identify(reception, request, namespace);
    const allowance = reception.allowances.of(access.scope ?? '');
    allowance.admit();
    releases.push(allowance.hold('requests'));
    const site = reception.sites.find(({ app }) => app.namespace === namespace);
    if (!site)
      throw new RemoteError(404, 'NAMESPACE_NOT_FOUND', `This server does not serve the namespace "${namespace}".`);
    if (route.needs === 'admin' && !access.admin) throw forbidden('Only an admin may do that.');
    if (route.needs === 'schedules' && !access.allows('schedules'))
      throw forbidden('You are not allowed schedules on this server.');

    const { limits, state } = site;
    const visit: Visit = {
      ...site,
      ...{ request, access, allowance },
      param: (name) => aName(state.limits.nameLength)(fromSegment(params[name] ?? ''), `The ${name} in the path`),
      query: (checks) => checkOptions(Object.fromEntries(new URL(request.url).searchParams), 'the query', checks),
      async body(checks) {
        const bytes = await readBytes(request, limits, (size) => releases.push(allowance.hold('bytes', size)));
        allowance.chargeBytes(bytes.length);
        return checkOptions(
          decodeBody(bytes, request.headers.get('content-type'), limits, state.limits.nesting),
          'the request',
          checks,
        );
      },
    };
    const answer = await route.serve(visit);
    const response = answer instanceof Response ? answer : reply(request, answer ?? {});
    allowance.chargeBytes(Number(response.headers.get('content-length')));
    return response;
  } catch (error) {
    return refusal(request, error, access, first.state.logger);
  } finally {
    for (const release of releases) release();
  }
}

async function identify({ authorize, allow }: Reception, request: Request, namespace: string): Promise<Access> {
  const claimed = headerOf(request, SUBJECT_HEADER);
  try {
    const caller = await authorize(request, { namespace });
    if (caller) return new Access(caller, claimed, allow);
  } catch (cause) {
    // Whatever its code, it is the server's fault, and must not fail the sender's job.
    throw cause instanceof RemoteError ? cause : new Error(`authorize() failed: ${Object(cause).message}`, { cause });
  }
  throw new RemoteError(
    401,
    'UNAUTHORIZED',
    'The token is missing or is not accepted. Send one as "Authorization: Bearer".',
  );
}

function headerOf({ headers }: Request, name: string): string | undefined {
  const escaped = headers.get(name);
  try {
    return escaped === null ? undefined : aName(512)(decodeURIComponent(escaped), name);
  } catch {
    throw malformed(`its header ${name} is not a percent-encoded name`);
  }
}
