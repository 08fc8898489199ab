import { hydrateRoot } from 'react-dom/client';
import { createApp, indexedDbStore } from 'tidework/browser';
import { mountDashboard } from 'tidework/dashboard';
import { reactive } from 'vue';
import { reactTree, second, vueApp } from './components.js';

const store = indexedDbStore({ name: 'bindings' });
const watch = store.watch.bind(store);
const watchers = new Set();
store.watch = (listener) => {
  const unwatch = watch(listener);
  watchers.add(listener);
  return () => watchers.delete(listener) && unwatch();
};
const app = await createApp({ store });

const hydrators = {
  react(element) {
    const root = hydrateRoot(element, reactTree({}));
    return { update: (props) => root.render(reactTree(props)), unmount: () => root.unmount() };
  },
  vue(element) {
    // Deeply reactive, as an app in a ref would be.
    const props = reactive({ app: undefined, id: undefined });
    const vue = vueApp(props);
    vue.mount(element);
    return { update: (next) => void Object.assign(props, next), unmount: () => vue.unmount() };
  },
};

Object.assign(window, { app, second, watchers, hydrators, mountDashboard });
document.title = 'ready';
