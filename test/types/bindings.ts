// This file is only compiled. Each line fails to compile if a type is other than it says.
import { type JobSnapshot, task } from 'tidework';
import { createApp } from 'tidework/browser';
import { connect } from 'tidework/client';
import { mountDashboard } from 'tidework/dashboard';
import * as react from 'tidework/react';
import * as vue from 'tidework/vue';
import { expectTypeOf } from 'vitest';

const length = task({ name: 'length' }, (text: string) => text.length);
const handle = await length.delay('a');
type Snapshot = JobSnapshot<number, string> | undefined;

expectTypeOf(react.useJob(handle).job).toEqualTypeOf<Snapshot>();
expectTypeOf(react.useJob<typeof length>('id').job).toEqualTypeOf<Snapshot>();
expectTypeOf(react.useTask(length).result).toEqualTypeOf<number | undefined>();
// @ts-expect-error: the input has the wrong type.
react.useTask(length).start(1);

expectTypeOf(vue.useJob(() => handle).job.value).toEqualTypeOf<Snapshot>();
expectTypeOf(vue.useJob<typeof length>('id').job.value).toEqualTypeOf<Snapshot>();
expectTypeOf(vue.useTask(length).result.value).toEqualTypeOf<number | undefined>();
// @ts-expect-error: the input is missing.
vue.useTask(length).start();

for (const app of [await createApp(), connect({ url: '/jobs' })]) {
  mountDashboard(document.body, app);
  react.TideworkProvider({ app });
  vue.tidework(app);
}
