/** Colours, type and controls. Every colour of text has a contrast of 4.5 or more on the surfaces it is used on. */
export const BASE = `
:host { all: initial; display: block; height: 100%; color-scheme: light dark; container-type: inline-size; }
:host([theme=light]) { color-scheme: light; }
:host([theme=dark]) { color-scheme: dark; }
.shell {
  --page: light-dark(#f5f7f9, #0d1319); --surface: light-dark(#fff, #151d26); --sunken: light-dark(#f5f7f9, #101720);
  --line: light-dark(#dfe4ea, #283442); --edge: light-dark(#8793a1, #66768a);
  --text: light-dark(#15212d, #e4ebf2); --faint: light-dark(#566574, #9aa9b9);
  --accent: light-dark(#08697a, #5ccfe0); --on-accent: light-dark(#fff, #06242a);
  --good: light-dark(#13693c, #63d597); --bad: light-dark(#b3261e, #ff9b92); --wary: light-dark(#825500, #f0bf5c);
  --mono: ui-monospace, 'SF Mono', Menlo, Consolas, 'DejaVu Sans Mono', monospace;
  display: flex; flex-direction: column; height: 100%; background: var(--page); color: var(--text);
  font: 14px/1.45 Inter, system-ui, sans-serif; font-variant-numeric: tabular-nums;
}
[data-state] { --tone: var(--faint); }
[data-state=scheduled] { --tone: light-dark(#6243b5, #bba6f7); }
[data-state=running] { --tone: light-dark(#135cb5, #82b8ff); }
[data-state=waiting] { --tone: var(--wary); }
[data-state=succeeded] { --tone: var(--good); }
[data-state=failed] { --tone: var(--bad); }

* { box-sizing: border-box; }
h2, h3, p, ol, dl, dd, pre, figure { margin: 0; padding: 0; }
h2 { font-size: 20px; font-weight: 650; overflow-wrap: anywhere; }
h3, strong, legend, label { font-size: inherit; font-weight: 600; }
ol { list-style: none; }
small { font-size: 12px; font-weight: 400; color: var(--faint); }
a { color: var(--accent); text-underline-offset: 2px; text-decoration-color: color-mix(in srgb, currentColor 40%, transparent); }
pre, .mono, .log, textarea.json { font: 12px/1.6 var(--mono); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px; }
.content:focus-visible { outline: none; }
.unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }

button, .button, input, select, textarea {
  min-height: 30px; padding: 4px 10px; border: 1px solid var(--edge); border-radius: 6px;
  background: var(--surface); color: var(--text); font: inherit;
}
button, .button { padding-inline: 12px; border-color: var(--line); font-weight: 500; cursor: pointer; text-decoration: none; white-space: nowrap; box-shadow: 0 1px 1px #0001; }
button:hover, .button:hover { border-color: var(--edge); }
button.primary { border-color: var(--accent); background: var(--accent); color: var(--on-accent); }
::file-selector-button { margin-right: 10px; padding: 0; border: 0; background: none; color: var(--accent); font: inherit; font-weight: 500; cursor: pointer; }
::placeholder { color: var(--faint); }
[type=checkbox] { width: 16px; height: 16px; min-height: 0; margin: 0; accent-color: var(--accent); vertical-align: middle; }
[aria-invalid=true] { border-color: var(--bad); }
progress { width: 100px; max-width: 100%; height: 6px; border: 0; border-radius: 3px; overflow: hidden; appearance: none; background: var(--line); vertical-align: middle; }
::-webkit-progress-bar { background: var(--line); }
::-webkit-progress-value { background: var(--accent); }
::-moz-progress-bar { background: var(--accent); }
summary { padding-block: 3px; cursor: pointer; overflow-wrap: anywhere; }
dialog { max-width: min(26rem, 90vw); padding: 20px; border: 1px solid var(--line); border-radius: 10px; background: var(--surface); color: inherit; }
dialog p { margin-bottom: 16px; overflow-wrap: anywhere; }
::backdrop { background: #0007; }

.shell > nav { display: flex; flex: none; gap: 4px; padding-inline: max(8px, 50% - 588px); border-bottom: 1px solid var(--line); background: var(--surface); }
.shell > nav a { margin-bottom: -1px; padding: 11px 10px 9px; border-bottom: 2px solid transparent; color: var(--faint); font-weight: 500; text-decoration: none; white-space: nowrap; outline-offset: -2px; }
.shell > nav a:hover, .shell > nav [aria-current] { color: var(--text); }
.shell > nav [aria-current] { border-color: var(--accent); }
.content { position: relative; flex: 1; min-height: 0; overflow: auto; }
.view { display: grid; grid-template-columns: minmax(0, 1fr); gap: 12px; max-width: 1188px; margin-inline: auto; padding: 16px; }
.row { display: flex; flex-wrap: wrap; align-items: center; gap: 8px; }
.end { margin-left: auto; justify-content: end; }
.card { min-width: 0; border: 1px solid var(--line); border-radius: 10px; background: var(--surface); overflow: clip; }
.card > header { display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; gap: 8px; min-height: 44px; padding: 6px 14px; overflow-wrap: anywhere; }
.card > .trouble, .more { margin: 8px 14px; }
.empty { padding: 28px 14px; color: var(--faint); text-align: center; }
.trouble, .callout { padding: 10px 14px; border: 1px solid color-mix(in srgb, var(--tone) 40%, transparent); border-radius: 8px; background: color-mix(in srgb, var(--tone) 8%, var(--surface)); overflow-wrap: anywhere; }
.trouble { --tone: var(--bad); color: var(--bad); }
.callout { --tone: var(--wary); }
.badge { padding: 2px 8px; border-radius: 10px; background: color-mix(in srgb, var(--tone) 12%, var(--surface)); color: var(--tone); font-size: 12px; font-weight: 600; white-space: nowrap; }
.scroll { overflow: auto; outline-offset: -2px; }
.code { max-height: 320px; padding: 10px 14px; border-top: 1px solid var(--line); background: var(--sunken); }
.chips { display: flex; flex-wrap: wrap; gap: 2px; }
.chips a { padding: 4px 10px; border-radius: 14px; color: var(--faint); font-weight: 500; text-decoration: none; }
.chips a:hover, .chips [aria-current] { background: color-mix(in srgb, var(--accent) 11%, var(--surface)); color: var(--accent); }
.chips small { color: inherit; }

table { width: 100%; border-collapse: collapse; }
th, td { padding: 7px 14px; border-top: 1px solid var(--line); text-align: left; white-space: nowrap; }
th { background: var(--sunken); color: var(--faint); font-size: 12px; font-weight: 500; }
.number { text-align: right; }
.wraps { white-space: normal; overflow-wrap: anywhere; }
@container (width < 960px) {
  .widest { display: none; }
}
@container (width < 680px) {
  .wide { display: none; }
  .view { padding: 12px; }
  th, td { padding-inline: 8px; }
}
@container (width < 440px) {
  .shell > nav { flex-wrap: wrap; justify-content: space-between; gap: 0; }
  .shell > nav a { padding-inline: 4px; font-size: 13px; }
}
`;
