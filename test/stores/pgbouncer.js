import { postgresStore } from 'tidework/postgres';
import { newUrlOn } from '../support/postgres.js';

export const newUrl = () => newUrlOn('pgbouncer');

export function newStorage() {
  const url = newUrl();
  return () => postgresStore({ url });
}
