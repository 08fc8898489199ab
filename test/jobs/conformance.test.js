import { queueStoreSuite } from 'tidework/testing';
import { test } from 'vitest';
import { newStorage } from '#store';

for (const { name, run } of queueStoreSuite(newStorage)) test(name, run);
