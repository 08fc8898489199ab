export const VIEWS = `
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(84px, 1fr)); gap: 8px; }
.tiles a { padding: 10px 12px; border: 1px solid var(--line); border-radius: 10px; background: var(--surface); color: inherit; text-decoration: none; }
.tiles a:hover { border-color: var(--tone); }
.tiles span { display: block; color: var(--tone); font-size: 12px; font-weight: 600; }
.tiles strong { font-size: clamp(15px, 2.2cqi, 24px); }

.chart { display: grid; grid-template-columns: auto 1fr; gap: 4px 8px; padding: 4px 14px 10px; color: var(--faint); font-size: 12px; }
.scale, .axis { display: flex; justify-content: space-between; }
.scale { flex-direction: column; text-align: right; line-height: 1; }
.axis { grid-column: 2; }
.bars { display: flex; gap: min(3px, 0.3cqi); height: 128px; border-bottom: 1px solid var(--line); background: linear-gradient(var(--line) 1px, transparent 0) 0 0 / 100% 50%; }
.bars div { display: flex; flex: 1; flex-direction: column; justify-content: end; }
.bars i { background: var(--tone); opacity: 0.85; }

.filters { display: flex; flex-wrap: wrap; gap: 8px; }
.filters input { flex: 1 1 90px; min-width: 0; }
.bulk { min-height: 44px; padding: 6px 14px; }
.bulk > small { margin-right: auto; }
.bulk > .trouble { flex-basis: 100%; }
.failures { margin: 0; padding: 0; }
.failures li { display: flex; align-items: center; gap: 12px; padding: 8px 14px; border-top: 1px solid var(--line); }
.failures li > div { flex: 1; min-width: 0; overflow-wrap: anywhere; }
.failures div > a:last-child { display: block; color: var(--bad); }
.failures button { flex: none; }
[aria-disabled=true] { opacity: 0.6; cursor: default; }
.jobs { table-layout: fixed; }
.jobs td { overflow: hidden; text-overflow: ellipsis; }
.jobs tbody tr:hover { background: var(--sunken); }
.jobs .pick { width: 34px; padding-right: 0; text-overflow: clip; }
.jobs .state { width: 30%; min-width: 108px; }
.jobs .narrow { width: 84px; }
.jobs .created { width: 104px; }
.job { color: inherit; text-decoration: none; outline-offset: 2px; }
.job:hover strong { color: var(--accent); }
.job small { margin-left: 4px; }
.note { margin-left: 8px; }
.note progress { width: 64px; }
@container (width < 500px) {
  .jobs .state { width: 108px; }
  .jobs .created { width: 88px; }
  .job small, .note { display: block; margin: 0; overflow: hidden; text-overflow: ellipsis; }
}

.explanation { min-height: 1.5em; overflow-wrap: anywhere; }
.facts { display: flex; flex-wrap: wrap; gap: 8px 28px; overflow-wrap: anywhere; }
.facts dt { color: var(--faint); font-size: 12px; }
.schedule .facts { padding: 0 14px 14px; }
.tag { margin-right: 8px; }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(260px, 100%), 1fr)); gap: 12px; }
.pair .card { display: flex; flex-direction: column; }
.pair .code { flex: auto; }
.pictures { display: flex; flex-wrap: wrap; gap: 8px; padding: 0 14px 12px; }
.pictures img { max-width: 100%; max-height: 160px; border-radius: 6px; }
.preview { max-height: 300px; }
.preview :is(th, td) { padding-block: 4px; font-size: 12px; }
.preview th { color: var(--text); font-weight: 600; }
.preview caption { padding: 6px 14px; caption-side: bottom; color: var(--faint); font-size: 12px; text-align: left; }
.attempts li { padding: 8px 14px; border-top: 1px solid var(--line); }
.attempts summary { color: var(--bad); }
.attempts .code { border: 0; border-radius: 6px; }
/* A reversed column stays scrolled to its end as it grows. */
.output { display: flex; flex-direction: column-reverse; }
.output pre { white-space: pre-wrap; overflow-wrap: anywhere; }
.log li { white-space: pre-wrap; overflow-wrap: anywhere; }
.log time, .log b { color: var(--faint); font-weight: 400; }
.log [data-level=warn] b { color: var(--wary); }
.log [data-level=error] b { color: var(--bad); }
.signal summary { color: var(--faint); }
.signal form { margin-top: 6px; }

.graph { max-height: 520px; border-top: 1px solid var(--line); background: radial-gradient(var(--line) 1px, transparent 0) 0 0 / 16px 16px var(--sunken); }
.graph > div { position: relative; margin-inline: auto; }
.graph svg { display: block; }
.graph path { fill: none; stroke: var(--edge); stroke-width: 1.3; }
.graph .head { fill: var(--edge); stroke: none; }
.graph text { paint-order: stroke; stroke: var(--sunken); stroke-width: 4px; fill: var(--faint); font-size: 11px; text-anchor: end; }
.graph li { position: absolute; display: grid; align-content: center; padding: 0 10px; border: 1.5px solid var(--tone); border-radius: 8px; background: color-mix(in srgb, var(--tone) 8%, var(--surface)); line-height: 1.3; }
.graph li > * { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.graph li small { color: var(--tone); }
.graph li a { color: inherit; text-decoration: none; outline: none; }
.graph li a::after { content: ''; position: absolute; inset: -2px; border-radius: 8px; }
.graph li a:is(:hover, :focus-visible)::after { outline: 2px solid var(--accent); }
.graph :is([data-state=pending], [data-state=skipped]) { border: 1.5px dashed var(--edge); background: var(--surface); color: var(--faint); }
@media (prefers-reduced-motion: no-preference) {
  .graph [data-state=running] { animation: pulse 1.4s ease-out infinite; }
}
@keyframes pulse { from { box-shadow: 0 0 0 0 color-mix(in srgb, var(--tone) 45%, transparent); } to { box-shadow: 0 0 0 8px transparent; } }
.timeline { padding: 8px 14px; border-top: 1px solid var(--line); }
.timeline li { display: grid; grid-template-columns: minmax(70px, 20%) 1fr 56px; align-items: center; gap: 10px; height: 28px; }
.timeline strong { overflow: hidden; font-weight: 500; text-overflow: ellipsis; white-space: nowrap; }
.timeline span { position: relative; height: 14px; border-radius: 4px; background: var(--sunken); }
.timeline i { position: absolute; min-width: 3px; height: 100%; border-radius: 4px; background: var(--tone); }
.timeline small { text-align: right; }

.form, .field, fieldset.group { display: grid; grid-template-columns: minmax(0, 1fr); }
.form, fieldset.group { gap: 14px; }
.form > div:empty, fieldset > div:empty, .field > div:empty { display: none; }
.padded { max-width: 640px; padding: 16px; }
.form > button { justify-self: start; }
.field { gap: 4px; }
.field small, fieldset > div > small { overflow-wrap: anywhere; }
.issue { display: block; color: var(--bad); }
fieldset { min-width: 0; margin: 0; padding: 10px 14px 14px; border: 1px solid var(--line); border-radius: 8px; }
fieldset.choices { display: flex; flex-wrap: wrap; gap: 4px 18px; padding: 0; border: 0; }
fieldset.choices > textarea, fieldset.choices > div { flex-basis: 100%; }
.choices legend { padding: 0 0 4px; }
.choices .flag { font-weight: 400; }
.flag { display: flex; align-items: center; gap: 8px; min-height: 24px; }
textarea { resize: vertical; }
`;
