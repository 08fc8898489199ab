import { NAMESPACE_HEADER } from '../protocol.ts';
import type { JsonSchema, Route } from './routes/route.ts';
import { fields, flag, named, SCHEMAS, text } from './routes/schemas.ts';

const NEEDS = { admin: 'Only for admins.', schedules: 'For admins, and subjects that are allowed schedules.' };

const json = (schema: JsonSchema): object => ({ content: { 'application/json': { schema } } });

function operationOf(route: Omit<Route, 'method' | 'action' | 'serve'>): object {
  const { path, summary, needs, query = {}, body, answer } = route;
  const content = answer === 'events' ? { content: { 'text/event-stream': { schema: text } } } : json(answer);
  return {
    summary,
    description: needs && NEEDS[needs],
    parameters: [
      ...Array.from(path.matchAll(/:(\w+)/g), ([, name]) => ({ name, in: 'path', required: true, schema: text })),
      ...Object.entries(query).map(([name, schema]) => ({ name, in: 'query', schema })),
      { name: NAMESPACE_HEADER, in: 'header', schema: text },
    ],
    requestBody: body === 'bytes' ? { content: { 'application/octet-stream': {} } } : body && json(body),
    responses: {
      200: { description: 'Done.', ...content },
      default: { description: 'Refused.', ...json(named('Error')) },
    },
  };
}

/** The routes as OpenAPI 3.1. It is the same for every app, so it tells a stranger nothing. */
export function openApiOf(routes: readonly Route[]): object {
  const open = (path: string, summary: string, answer: JsonSchema): object => ({
    get: { ...operationOf({ path, summary, answer }), security: [] },
  });
  const paths: Record<string, object> = {
    '/health': open('/health', 'Whether the server can read its store', fields({ ok: flag }, 'ok')),
    '/openapi.json': open('/openapi.json', 'This document', { type: 'object' }),
  };
  for (const route of routes) {
    const path = route.path.replace(/:(\w+)/g, '{$1}');
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Tidework', version: '1' },
    servers: [{ url: '.' }],
    security: [{ token: [] }],
    paths,
    components: { schemas: SCHEMAS, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}
