import { isA } from '../../../core/base/kinds.ts';
import {
  aFunction,
  aName,
  anObject,
  aString,
  type Check,
  checkOptions,
  refuse,
} from '../../../core/base/options/check-options.ts';
import { aPositiveDuration } from '../../../core/base/options/duration.ts';
import { defaultLimits } from '../../../core/base/options/limits.ts';
import { tryOrUndefined } from '../../../core/base/try-or-undefined.ts';
import type { Schedule } from '../../../core/contracts/schedule.ts';
import { toSegment } from '../../protocol.ts';
import type { ConnectOptions } from '../http/connect-options.ts';
import { isTransient } from '../http/refusals.ts';
import { TRANSPORT, Transport } from '../http/transport.ts';
import { delayBody, mapBody, scheduleBody } from './call-bodies.ts';
import { ClientConnection } from './client-connection.ts';
import { fromWire } from './from-wire.ts';
import { remoteJobs, remoteQueues, remoteSchedules } from './members.ts';
import { RemoteHandle } from './remote-handle.ts';
import type { Remote, RemoteJob } from './types.ts';

const aUrl: Check<string> = (value, label) => {
  const base = (globalThis as { location?: { href: string } }).location?.href;
  const text = isA(value, 'URL') ? value.href : aString(value, label);
  const url = tryOrUndefined(() => new URL(text, base));
  if (url?.password || url?.username)
    return refuse(label, 'a URL without a password, which belongs in "token"', url.host);
  if (!url || !/^https?:$/.test(url.protocol) || url.search)
    return refuse(label, "an http or https URL with no query, such as 'https://example.com/jobs'", text);
  return url.origin + url.pathname.replace(/\/+$/, '');
};

const aToken: Check<ConnectOptions['token']> = (value, label) =>
  value === null || /^(string|function)$/.test(typeof value)
    ? (value as string)
    : refuse(label, 'a string or a function', typeof value);

const checks = { url: aUrl, token: aToken, namespace: aName(), timeout: aPositiveDuration, fetch: aFunction };

/**
 * Gives a client of a Tidework server, in a browser or in Node. It makes no request until it is used.
 *
 * @example
 * import { connect } from 'tidework/client';
 * const remote = connect({ url: 'https://example.com/jobs', token: () => localStorage.getItem('token') });
 * const job = await remote.delay('greet', { name: 'tide' });
 * console.log(await job.result());
 */
export function connect(options: ConnectOptions): Remote {
  const checked = checkOptions(options, 'connect()', checks);
  const { url = aUrl(undefined, 'The option "url" of connect()'), timeout = 30_000, ...rest } = checked;
  const transport = new Transport({ url, timeout, ...rest });
  const client = new ClientConnection(transport);
  const handle = (id: string): RemoteJob<never, never, never> =>
    new RemoteHandle(id, client) as RemoteJob as RemoteJob<never, never, never>;

  const remote: Remote = {
    url,
    namespace: rest.namespace,
    jobs: remoteJobs(client),
    queues: remoteQueues(client),
    schedules: remoteSchedules(client),
    workers: { list: () => client.read('/workers') },
    events$: client.stream((subscriber) =>
      client.feed.listen((event, error) => {
        if (event) subscriber.next(event);
        else if (Object(error).status && !isTransient(error)) subscriber.error(error);
      }),
    ),
    delay: async (task: unknown, input?: unknown, options?: unknown) =>
      handle((await client.write<{ id: string }>('/jobs', delayBody(task, input, options))).id),
    map: async (task: unknown, inputs: unknown, options?: unknown) =>
      (await client.write<{ ids: string[] }>('/map', mapBody(task, inputs, options))).ids.map(handle),
    schedule: async (task: unknown, input: unknown, when: unknown) =>
      fromWire<Schedule<never>>(await client.write('/schedules', scheduleBody(task, input, when))),
    job: (id) => handle(aName(defaultLimits.nameLength)(id, 'A job id')),
    tasks: async (options) => client.read('/tasks', checkOptions(options, 'tasks()', { version: aName() })),
    register: async (code) =>
      client.write('/versions', typeof code === 'string' ? { source: code } : anObject(code, 'The code to register')),
    versions: () => client.read('/versions'),
    async unregister(version) {
      const path = `/versions/${toSegment(aName()(version, 'The version to delete'))}`;
      return (await transport.request<{ deleted: boolean }>('DELETE', path)).deleted;
    },
    close: () => client.close(),
  };
  return Object.assign(remote, { [TRANSPORT]: transport });
}
