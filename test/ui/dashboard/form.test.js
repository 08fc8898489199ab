import { expect, test } from 'vitest';
import { z } from 'zod';
import { Shape } from '../../../src/core/model/tasks/shape.ts';
import {
  fieldOf,
  inputOf,
  localTime,
  ownValuesOf,
  takesOwnValues,
} from '../../../src/ui/dashboard/views/start/fields.ts';

function submitted(fields, typed) {
  const form = new FormData();
  for (const [name, text] of Object.entries(typed)) form.set(`input.${name}`, text);
  return inputOf(fieldOf(new Shape(z.toJSONSchema(z.object(fields), { io: 'input' }))), form);
}

test("the dashboard's form leaves an optional object out until it is changed, and then gives all of it", () => {
  const address = z.object({ street: z.string(), gift: z.boolean(), land: z.string().default('NO') });
  const fields = { to: address.optional(), from: address.nullable() };
  const untouched = { 'to.land': 'NO', 'from.land': 'NO' };
  expect(submitted(fields, untouched)).toEqual({ from: null });
  expect(submitted(fields, { ...untouched, 'to.street': 'Quay' }).to).toEqual({
    street: 'Quay',
    gift: false,
    land: 'NO',
  });
});

test("the dashboard's form keeps the seconds of a default, and can give null in place of one", () => {
  const at = '2026-01-01T10:20:30.500Z';
  const fields = { at: z.iso.datetime().default(at), size: z.enum(['s', 'l']).nullable().default('s') };
  expect(submitted(fields, { at: localTime(at), size: '' })).toEqual({ at, size: null });
});

test("the dashboard's multi-select takes the user's own values, if its items may be any text", () => {
  const colours = z.enum(['red', 'blue']);
  const fields = {
    open: z.array(z.union([colours, z.string()])).meta({ multiSelect: true }),
    closed: z.array(colours),
  };
  const form = new FormData();
  for (const name of Object.keys(fields)) form.set(`input.${name}`, '1');
  form.set(ownValuesOf('input.open'), ' sea green \r\n\r\nblue\r\na, b');
  const field = fieldOf(new Shape(z.toJSONSchema(z.object(fields), { io: 'input' })));
  expect(inputOf(field, form)).toEqual({ open: ['blue', 'sea green', 'a, b'], closed: ['blue'] });
  expect(field.fields.map(({ shape }) => takesOwnValues(shape))).toEqual([true, false]);
});
