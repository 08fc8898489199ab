import { schedulesIn } from 'tidework';
import { queueStoreSuite, scheduleBackendSuite } from 'tidework/testing';
import { test } from 'vitest';
import { newStorage } from '#store';

for (const { name, run } of queueStoreSuite(newStorage)) test(name, run);

const newSchedules = async () => {
  const connect = await newStorage();
  return () => schedulesIn(connect());
};

for (const { name, run } of scheduleBackendSuite(newSchedules)) test(name, run);
