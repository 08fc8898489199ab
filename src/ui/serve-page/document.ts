const LOGO = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32" width="24" height="24" aria-hidden="true"><rect width="32" height="32" rx="8" fill="#08697a"/><path d="M6 13c3.5-5 6.5-5 10 0s6.5 5 10 0M6 21c3.5-5 6.5-5 10 0s6.5 5 10 0" transform="translate(0 -1)" fill="none" stroke="#fff" stroke-width="2.5" stroke-linecap="round"/></svg>`;

export const HTML: string = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Tidework</title>
<link rel="icon" href="data:image/svg+xml,${encodeURIComponent(LOGO)}">
<link rel="stylesheet" href="dashboard.css">
<script type="module" src="dashboard.js"></script>
<header>${LOGO}<h1>Tidework</h1><button type="button" hidden>Sign out</button></header>
<main>
  <form hidden>
    <label for="token">Token</label>
    <p id="about">The one that <code>tidework serve</code> printed, or its <code>TIDEWORK_TOKEN</code>.</p>
    <input id="token" name="token" type="password" autocomplete="current-password" aria-describedby="about" required>
    <p role="alert"></p>
    <button>Open the dashboard</button>
  </form>
</main>
</html>
`;

export const CSS = `
:root { color-scheme: light dark; font: 14px/1.45 Inter, system-ui, sans-serif; color: light-dark(#15212d, #e4ebf2); }
body { display: flex; flex-direction: column; height: 100dvh; margin: 0; background: light-dark(#f5f7f9, #0d1319); }
header { display: flex; align-items: center; gap: 10px; padding: 12px max(16px, 50% - 578px) 4px; background: light-dark(#fff, #151d26); }
h1 { flex: 1; margin: 0; font-size: 17px; font-weight: 650; }
main { flex: 1; min-height: 0; }
form:not([hidden]) { display: grid; gap: 8px; max-width: 22rem; margin: 18vh auto 0; padding: 0 16px; }
label { font-size: 18px; font-weight: 600; }
p { margin: 0; color: light-dark(#566574, #9aa9b9); }
[role=alert] { color: light-dark(#b3261e, #ff9b92); }
input, button { padding: 7px 10px; border: 1px solid light-dark(#8793a1, #66768a); border-radius: 6px; font: inherit; }
form button { border: 0; background: light-dark(#08697a, #5ccfe0); color: light-dark(#fff, #06242a); font-weight: 500; cursor: pointer; }
header button { padding: 2px 6px; border: 0; background: none; color: light-dark(#566574, #9aa9b9); cursor: pointer; }
`;
