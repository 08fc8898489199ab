// Serves the app, its sign-in and its jobs on loopback. Set PORT to choose the port.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { basename, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import express from 'express';
import { createApp, toNodeListener } from 'tidework/node';
import { createHandler } from 'tidework/server';
import { HOME, listNotes, saveNote } from './server-tasks.ts';

const keyFile = join(HOME, 'key');
mkdirSync(HOME, { recursive: true });
if (!existsSync(keyFile)) writeFileSync(keyFile, randomBytes(32), { mode: 0o600 });
const key = readFileSync(keyFile);
const tokenOf = (subject: string): string => `${subject}.${createHmac('sha256', key).update(subject).digest('hex')}`;

function authorize({ headers }: Request): { subject: string } | null {
  const [token, subject] = /(\w+)\.[\da-f]{64}$/.exec(headers.get('authorization') ?? '') ?? [];
  return token && subject && timingSafeEqual(Buffer.from(token), Buffer.from(tokenOf(subject))) ? { subject } : null;
}

const tasks = [saveNote, listNotes];
const app = await createApp({ store: `sqlite:${join(HOME, 'jobs.db')}` });
await app.work({ tasks });

const site = express();
site.use('/jobs', toNodeListener(createHandler(app, { tasks, authorize, signals: [], children: 'hidden' })));
// It takes anyone's word for who they are. Put your own sign-in here.
site.post('/sign-in', express.text(), ({ body: subject = '' }, response) => {
  if (/^\w{1,40}$/.test(subject)) response.json({ subject, token: tokenOf(subject) });
  else response.status(400).send('Use up to 40 letters and digits.');
});

const { outputFiles } = await build({
  absWorkingDir: fileURLToPath(new URL('.', import.meta.url)),
  entryPoints: ['index.html', 'style.css', 'main.ts', 'worker.ts', 'service-worker.ts'],
  loader: { '.html': 'copy' },
  bundle: true,
  outdir: 'site',
  write: false,
});
for (const { path, text } of outputFiles) {
  site.get(
    `/${basename(path).replace('index.html', '')}`,
    (_, response) => void response.type(extname(path)).send(text),
  );
}

const server = site.listen(Number(process.env.PORT ?? 8000), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
});
