import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf } from '../../core/base/errors.ts';
import { missingPackage } from '../../core/base/missing-package.ts';
import { aBoolean, aName, anInteger, checkOptions } from '../../core/base/options/check-options.ts';
import { settingsSchema } from '../../core/base/options/settings-schema.ts';
import type { Plugin } from '../../core/contracts/app.ts';
import { Meters } from './meters.ts';

export interface PrometheusOptions {
  /** Default `'127.0.0.1'`. The metrics have no password. */
  readonly host?: string | undefined;
  /** Default 9150. Zero takes any free one. */
  readonly port?: number | undefined;
  /** With false there is no server, and you serve `text()` from your own. */
  readonly listen?: boolean | undefined;
}

export interface PrometheusPlugin extends Plugin<PrometheusOptions> {
  /** Where the metrics are, while it listens. */
  readonly url: string | undefined;
  /** The metrics at this moment, in Prometheus's text format. */
  text(): Promise<string>;
}

const checks = { host: aName(), port: anInteger(0, 65_535), listen: aBoolean };

/**
 * Serves an app's metrics. It needs the package `prom-client`.
 *
 * @example
 * import { createApp } from 'tidework/node';
 * import { prometheus } from 'tidework/prometheus';
 * const app = await createApp({ plugins: [prometheus({ port: 9150 })] });
 */
export function prometheus(options?: PrometheusOptions): PrometheusPlugin {
  const given = checkOptions(options, 'prometheus()', checks);
  let meters: Meters | undefined;
  let server: Server | undefined;
  const text = async (): Promise<string> => (await meters?.scrape()) ?? '';

  return {
    name: 'prometheus',
    version: '1',
    config: settingsSchema('prometheus', checks),
    provides: { hooks: { onAttempt: (attempt) => meters?.observe(attempt) } },
    text,
    get url() {
      const { address, port } = (server?.address() ?? {}) as Partial<AddressInfo>;
      return address && `http://${address.includes(':') ? `[${address}]` : address}:${port}/metrics`;
    },
    async start({ app, config, metrics, logger, transient }) {
      if (!app) throw new Error('it belongs among the plugins of the app, not beside tasks.');
      const { host = '127.0.0.1', port = 9150, listen = true } = { ...given, ...config };
      meters = new Meters(await loadClient(), app, metrics, logger);
      if (!listen || transient) return;
      server = createServer(({ url = '' }, response) => {
        const answer = (status: number, body: string): void =>
          void response.writeHead(status, { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' }).end(body);
        if (url.split('?')[0] !== '/metrics') return answer(404, 'See /metrics\n');
        text().then(
          (body) => answer(200, body),
          (error) => answer(500, `${messageOf(error)}\n`),
        );
      });
      await once(server.listen(port, host), 'listening').catch((cause) => {
        throw new Error(`${messageOf(cause)}. Give it another port.`, { cause });
      });
    },
    stop() {
      server?.close().closeAllConnections();
      server = undefined;
    },
  };
}

/** Bundlers pass over a missing package only if its import stands in a `try`. */
async function loadClient(): Promise<typeof import('prom-client')> {
  try {
    return await import('prom-client');
  } catch (cause) {
    throw missingPackage('prom-client', cause);
  }
}
