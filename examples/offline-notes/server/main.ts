// Serves the page, its sign-in and its jobs on loopback. Set PORT to choose the port.
import type { AddressInfo } from 'node:net';
import { extname, join } from 'node:path';
import express from 'express';
import { createApp, toNodeListener } from 'tidework/node';
import { createHandler } from 'tidework/server';
import { authorize, signIn } from './accounts.ts';
import { buildPage } from './build-page.ts';
import { editNote, HOME, listNotes } from './tasks.ts';

const tasks = [editNote, listNotes];
const app = await createApp({ store: `sqlite:${join(HOME, 'jobs.db')}` });
await app.work({ tasks });

const site = express();
site.use('/jobs', toNodeListener(createHandler(app, { tasks, authorize, signals: [], children: 'hidden' })));
site.post('/sign-in', express.text(), signIn);
for (const [name, text] of await buildPage())
  site.get(
    name === 'index.html' ? ['/', `/${name}`] : `/${name}`,
    (_, response) => void response.type(extname(name)).send(text),
  );

const server = site.listen(Number(process.env.PORT ?? 8000), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
});
