import { render } from 'preact';
import { Page } from './page.tsx';
import { Session } from './runtime/session.ts';
import { Workbench } from './workbench.ts';

async function start(): Promise<void> {
  if (!isSecureContext) throw new Error('It needs https, or localhost.');
  const session = await Session.open();
  render(<Page session={session} bench={new Workbench(session)} />, document.body);
  if (import.meta.env.PROD) navigator.serviceWorker?.register('../service-worker.js').catch(() => {});
}

start().catch((error) =>
  render(
    <p class="notice" role="alert">
      The playground cannot start. {error.message}
    </p>,
    document.body,
  ),
);
