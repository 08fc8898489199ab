import { connect, forward } from 'tidework/client';
import { drainOnSync } from 'tidework/service-worker';

const to = connect({ url: '/api', token: 'user-ada' });

drainOnSync({ plugins: [forward({ to, tasks: ['note'], subject: async () => 'ada' })] });
