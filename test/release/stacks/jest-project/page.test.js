/** @jest-environment jsdom */
const { act, createElement } = require('react');
const { createRoot } = require('react-dom/client');
const { task } = require('tidework');
const { TideworkProvider, useTask } = require('tidework/react');
const { createTestApp } = require('tidework/testing');

const greet = task({ name: 'greet' }, (name) => `Hello, ${name}`);

test('a component starts a job and shows its result', async () => {
  globalThis.IS_REACT_ACT_ENVIRONMENT = true;
  function Greeter() {
    const { start, result } = useTask(greet);
    return createElement('button', { type: 'button', onClick: () => start('tide') }, result);
  }
  const app = await createTestApp({ tasks: [greet] });
  const place = document.createElement('main');
  await act(() => createRoot(place).render(createElement(TideworkProvider, { app }, createElement(Greeter))));
  await act(() => place.firstChild.click());
  while (place.textContent === '') await act(() => app.drain());
  expect(place.textContent).toBe('Hello, tide');
  await act(() => app.close());
});

test("the page's own createApp runs a job on fake-indexeddb", async () => {
  const { deserialize, serialize } = require('node:v8');
  // fake-indexeddb needs it, and jsdom has none.
  globalThis.structuredClone = (value) => deserialize(serialize(value));
  require('fake-indexeddb/auto');
  const app = await require('tidework/browser').createApp();
  await app.work({ tasks: [greet] });
  expect(await (await greet.delay('tide')).result()).toBe('Hello, tide');
  await app.close();
});
