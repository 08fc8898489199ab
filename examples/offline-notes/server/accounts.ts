// It takes anyone's word for who they are. Put your own sign-in here.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RequestHandler } from 'express';
import { HOME } from './tasks.ts';

const keyFile = join(HOME, 'key');
mkdirSync(HOME, { recursive: true });
if (!existsSync(keyFile)) writeFileSync(keyFile, randomBytes(32), { mode: 0o600 });
const key = readFileSync(keyFile);

const tokenOf = (subject: string): string => `${subject}.${createHmac('sha256', key).update(subject).digest('hex')}`;

export const signIn: RequestHandler = ({ body: subject = '' }, response) => {
  if (/^\w{1,40}$/.test(subject)) response.json({ subject, token: tokenOf(subject) });
  else response.status(400).send('Use up to 40 letters and digits.');
};

export function authorize({ headers }: Request): { subject: string } | null {
  const [token, subject] = /(\w+)\.[\da-f]{64}$/.exec(headers.get('authorization') ?? '') ?? [];
  return token && subject && timingSafeEqual(Buffer.from(token), Buffer.from(tokenOf(subject))) ? { subject } : null;
}
