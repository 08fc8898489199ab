import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { plainEnvironment } from '../../support/environment.js';
import { newFolder, writeFiles } from '../../support/folders.js';
import { start } from '../../support/processes.js';
import { expectToFollow } from './transactions.js';

// Prisma is installed here and not with the rest, since it takes 300 MB.
const PACKAGES = ['prisma@7', '@prisma/client@7', '@prisma/adapter-pg@7'];
const PROJECT = {
  'package.json': '{ "private": true }',
  'schema.prisma': `generator client {
    provider = "prisma-client-js"
    output = "./client"
  }
  datasource db {
    provider = "postgresql"
  }
  model Order {
    id Int @id
  }`,
};

test('jobs commit and roll back with a transaction of Prisma', { timeout: 300_000 }, async () => {
  const cwd = writeFiles(newFolder(), PROJECT);
  // Only migrations need the schema engine, which Prisma would download.
  const env = { ...plainEnvironment(), CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
  const install = ['install', '--no-audit', '--no-fund', '--prefer-offline', '--ignore-scripts', ...PACKAGES];
  expect(await start('npm', install, { cwd, env }).ended).toMatchObject({ code: 0 });
  expect(await start(join(cwd, 'node_modules/.bin/prisma'), ['generate'], { cwd, env }).ended).toMatchObject({
    code: 0,
  });

  const require = createRequire(join(cwd, 'main.js'));
  const [{ PrismaClient }, { PrismaPg }] = [require('./client'), require('@prisma/adapter-pg')];
  const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: inject('postgres') }) });
  onTestFinished(() => prisma.$disconnect());
  const app = await expectToFollow((work) => prisma.$transaction(work, { timeout: 60_000 }));
  await expect(app.delay('echo', 1, { transaction: prisma })).rejects.toThrow('the whole pool');
});
