import { createApp } from 'tidework/node';

export const app = await createApp({ store: process.env.TIDEWORK_STORE ?? 'sqlite:.tidework/jobs.db' });
