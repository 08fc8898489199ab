// The page that `tidework serve` shows: a token, and then the dashboard.
import { connect } from '../../remote/client/api/connect.ts';
import { mountDashboard } from '../dashboard/mount.tsx';

const KEY = `tidework:token:${location.pathname}`;
const [form, alert, signOut, main] = ['form', '[role=alert]', 'header button', 'main'].map((selector) =>
  document.querySelector(selector),
) as [HTMLFormElement, HTMLElement, HTMLElement, HTMLElement];

async function open(token: string): Promise<void> {
  const remote = connect({ url: '.', token });
  try {
    await remote.tasks();
  } catch (error) {
    const refused = Object(error).status === 401;
    if (refused) sessionStorage.removeItem(KEY);
    alert.textContent = refused ? 'The server does not accept that token.' : (error as Error).message;
    form.hidden = false;
    return;
  }
  sessionStorage.setItem(KEY, token);
  signOut.hidden = false;
  main.replaceChildren();
  mountDashboard(main, remote);
}

form.onsubmit = (event) => {
  event.preventDefault();
  void open(String(new FormData(form).get('token')));
};
signOut.onclick = () => {
  sessionStorage.removeItem(KEY);
  location.reload();
};

// A hash is never sent to a server, and is taken out of the history at once.
const linked = /^#token=(\w+)$/.exec(location.hash)?.[1];
if (linked) history.replaceState(null, '', location.pathname);
const token = linked ?? sessionStorage.getItem(KEY);
if (token) void open(token);
else form.hidden = false;
