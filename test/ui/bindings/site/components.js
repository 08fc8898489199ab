// The same component in each framework, for the browser and for rendering on a server.
import * as React from 'react';
import { task } from 'tidework';
import * as forReact from 'tidework/react';
import * as forVue from 'tidework/vue';
import * as Vue from 'vue';

export const second = task({ name: 'second' }, async (text, { attempt, emit }) => {
  for (const chunk of attempt === 1 ? ['a', 'b', 'c'] : ['d']) await emit(chunk);
  if (attempt === 1) throw new Error('not yet');
  return text;
});

const summary = (started, followed, list, tally, output, pending) =>
  JSON.stringify({
    started: [started.pending, started.result, started.error?.message.slice(0, 14)],
    followed: [followed.loading, followed.job?.state, followed.error?.code],
    listed: [list.loading, list.jobs.length],
    succeeded: tally.counts?.succeeded,
    output: output.chunks.join(''),
    pending: [pending.loading, ...pending.jobs.map(({ input }) => input)],
  });

function ReactJobs({ id }) {
  const started = forReact.useTask(second);
  globalThis.actions = started;
  const views = [
    forReact.useJob(id ?? started.job?.id),
    forReact.useJobs({ task: 'second' }),
    forReact.useJobCounts(),
    forReact.useOutput(started.job?.id),
    forReact.usePending({ task: 'second' }, { refresh: () => globalThis.refreshed }),
  ];
  return React.createElement('output', null, summary(started, ...views));
}

export const reactTree = ({ app, id }) =>
  React.createElement(
    React.StrictMode,
    null,
    React.createElement(forReact.TideworkProvider, { app }, React.createElement(ReactJobs, { id })),
  );

const VueJobs = {
  props: ['id'],
  setup(props) {
    const started = forVue.useTask(second);
    globalThis.actions = started;
    const views = [
      started,
      forVue.useJob(() => props.id ?? started.job.value?.id),
      forVue.useJobs({ task: 'second' }),
      forVue.useJobCounts(),
      forVue.useOutput(() => started.job.value?.id),
      forVue.usePending({ task: 'second' }, { refresh: () => globalThis.refreshed }),
    ];
    return () => Vue.h('output', summary(...views.map(Vue.proxyRefs)));
  },
};

export const vueApp = (props) =>
  Vue.createSSRApp(() => Vue.h(forVue.TideworkProvider, { app: props.app }, () => Vue.h(VueJobs, { id: props.id })));
