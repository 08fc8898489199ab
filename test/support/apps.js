import { createApp } from 'tidework';
import { newStorage } from '#store';
import { opened } from './closing.js';

/** Gives a function that opens one more app on the same new storage. `wrap` may stand between it and its store. */
export async function sharedStorage() {
  const connect = await newStorage();
  return ({ wrap = (store) => store, ...options } = {}) => opened(createApp, { store: wrap(connect()), ...options });
}

export async function newApp(options) {
  return (await sharedStorage())(options);
}

export async function workingApp(tasks, workOptions) {
  const app = await newApp();
  return Object.assign(app, { worker: await app.work({ tasks, ...workOptions }) });
}
