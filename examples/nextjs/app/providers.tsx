'use client';

import { type ReactNode, useEffect, useState } from 'react';
import { type BrowserApp, createApp } from 'tidework/browser';
import { connect, type Remote } from 'tidework/client';
import { TideworkProvider } from 'tidework/react';

/** The hooks below it start and follow jobs on the server. */
export function ServerJobs({ children }: { children: ReactNode }) {
  const [remote, setRemote] = useState<Remote>();
  useEffect(() => {
    const client = connect({ url: '/api/jobs' });
    setRemote(client);
    return () => void client.close();
  }, []);
  return <TideworkProvider app={remote}>{children}</TideworkProvider>;
}

let opening: Promise<BrowserApp> | undefined;

async function open() {
  const app = await createApp({ store: 'indexeddb:tidework-nextjs' });
  await app.work({ spawn: () => new Worker(new URL('./web-worker.ts', import.meta.url)), threads: 1 });
  return app;
}

/** The hooks below it start and follow jobs in this browser. One app lasts as long as the page. */
export function BrowserJobs({ children }: { children: ReactNode }) {
  const [app, setApp] = useState<BrowserApp>();
  useEffect(() => {
    opening ??= open();
    opening.then(setApp);
  }, []);
  return <TideworkProvider app={app}>{children}</TideworkProvider>;
}
