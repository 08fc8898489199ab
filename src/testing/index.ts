export type { ConformanceCheck } from './conformance/check.ts';
export { type NewStorage, queueStoreSuite } from './conformance/queue-store-suite.ts';
export { createTestApp, type TestApp, type TestAppOptions } from './test-app.ts';
