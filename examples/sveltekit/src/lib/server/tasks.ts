import { task } from 'tidework';

export const greet = task({ name: 'greet', retries: 3 }, (input: { name: string }) => `Hello, ${input.name}`);
