import { onTestFinished } from 'vitest';

/** Opens an app that closes when the test ends, and keeps what it logs in `app.logged`. */
export async function opened(createApp, options) {
  const logged = [];
  const log = (message, detail) => logged.push(`${message} ${detail?.message ?? ''}`);
  const app = await createApp({ logger: { warn: log, error: log }, ...options });
  onTestFinished(() => app.close({ grace: 0 }));
  return Object.assign(app, { logged });
}
