// Cron expressions on a wall clock that never changes, which is to say in UTC.
import { CronExpressionParser } from 'cron-parser';

const DAY = 86_400_000;
/** The longest gap between two 29 Februaries on one weekday. */
const DAYS_SEARCHED = 41 * 366;

const ALIASES: Record<string, string> = {
  '@yearly': '0 0 1 1 *',
  '@annually': '0 0 1 1 *',
  '@monthly': '0 0 1 * *',
  '@weekly': '0 0 * * 0',
  '@daily': '0 0 * * *',
  '@midnight': '0 0 * * *',
  '@hourly': '0 * * * *',
};

const WEEKDAYS = 'sunday monday tuesday wednesday thursday friday saturday'.split(' ');
const MONTHS = '- january february march april may june july august september october november december'.split(' ');

const FIELDS = ['second', 'minute', 'hour', 'dayOfMonth', 'month', 'dayOfWeek'] as const;
type Field = (typeof FIELDS)[number];

interface Cron {
  /** Its minute or its hour starts with `*`, so it follows the clock through a change. */
  readonly followsClock: boolean;
  /** The first match after this wall time, if there ever is one. */
  next(wall: number): number | undefined;
}

function withNumbers(text: string, names: string[]): string {
  return text.replace(/[a-z]{3,}/g, (word) => {
    const [name, last] =
      word.endsWith('l') && !names.some((name) => name.startsWith(word)) ? [word.slice(0, -1), 'l'] : [word, ''];
    const number = names.findIndex((whole) => name.length >= 3 && whole.startsWith(name));
    if (number < 0) throw new Error(`"${word}" is not the name of a ${names === MONTHS ? 'month' : 'day'}`);
    return number + last;
  });
}

/** Each item goes to cron-parser alone, since it refuses overlaps such as `0,7` and ranges that wrap, such as `5-1`. */
function valuesOf(field: Field, list: string): number[] {
  const values = list.split(',').flatMap((item): number[] => {
    if (!/^(\*|\d+(-\d+)?)(\/\d+)?$/.test(item)) throw new Error(`"${item}" is not a value, a range or a step`);
    const [, from, to, step = 1] = /^(\d+)-(\d+)(?:\/(\d+))?$/.exec(item) ?? [];
    if (Number(from) > Number(to)) {
      const all = valuesOf(field, '*');
      const [start = 0, end = 0] = [from, to].map((bound) =>
        all.indexOf(valuesOf(field, bound as string)[0] as number),
      );
      const length = ((end - start + all.length) % all.length) + 1;
      return [...all, ...all].slice(start, start + length).filter((_, at) => at % Number(step) === 0);
    }
    const expression = FIELDS.map((name) => (name === field ? item : '*')).join(' ');
    return CronExpressionParser.parse(expression).fields[field].values as number[];
  });
  return [...new Set(values.map((value) => (field === 'dayOfWeek' ? value % 7 : value)))];
}

type DayTest = (day: Date) => boolean;

const isLastIn = (day: Date, days: number): boolean => new Date(+day + days * DAY).getUTCMonth() !== day.getUTCMonth();

function dayOfMonthTest(item: string): DayTest {
  if (item === 'l') return (day) => isLastIn(day, 1);
  const dates = valuesOf('dayOfMonth', item);
  return (day) => dates.includes(day.getUTCDate());
}

function dayOfWeekTest(item: string): DayTest {
  const [, plain = item, last, nth] = /^(\d)(?:(l)|#([1-5]))$/.exec(item) ?? [];
  const weekdays = valuesOf('dayOfWeek', plain);
  return (day) =>
    weekdays.includes(day.getUTCDay()) &&
    (!last || isLastIn(day, 7)) &&
    (!nth || Math.ceil(day.getUTCDate() / 7) === Number(nth));
}

/** Throws an Error that says what is wrong. */
export function parseCron(text: string): Cron {
  const tidy = text
    .trim()
    .toLowerCase()
    .replace(/\s*,\s*/g, ',');
  if (tidy.startsWith('@') && !ALIASES[tidy]) throw new Error(`the names are ${Object.keys(ALIASES).join(', ')}`);
  const parts = (ALIASES[tidy] ?? tidy)
    .split(/\s+/)
    .filter(Boolean)
    .map((part) => (part === '?' ? '*' : part));
  if (parts.length === 5) parts.unshift('0');
  if (parts.length !== 6) throw new Error(`it has ${parts.length} fields, and needs 5, or 6 with seconds first`);
  const [second = '', minute = '', hour = '', dayOfMonth = '', month = '', dayOfWeek = ''] = parts;

  const timeOfDay = [valuesOf('second', second), valuesOf('minute', minute), valuesOf('hour', hour)].join(' ');
  const times = CronExpressionParser.parse(`${timeOfDay} * * *`, { tz: 'UTC' });
  const months = valuesOf('month', withNumbers(month, MONTHS));
  const dayFields = [
    dayOfMonth.split(',').map(dayOfMonthTest),
    withNumbers(dayOfWeek, WEEKDAYS).split(',').map(dayOfWeekTest),
  ];
  // As in Debian's cron, a day need match only one of the two fields, unless either starts with `*`.
  const both = dayOfMonth.startsWith('*') || dayOfWeek.startsWith('*');
  const matches: DayTest = (day) =>
    months.includes(day.getUTCMonth() + 1) &&
    dayFields[both ? 'every' : 'some']((tests) => tests.some((test) => test(day)));

  function next(wall: number): number | undefined {
    for (let day = Math.floor(wall / DAY) * DAY, left = DAYS_SEARCHED; left-- > 0; day += DAY) {
      if (!matches(new Date(day))) continue;
      times.reset(new Date(Math.max(wall, day - 1)));
      const time = times.next().getTime();
      if (time < day + DAY) return time;
    }
    return undefined;
  }

  if (next(0) === undefined) throw new Error('there is no such day');
  return { followsClock: minute.startsWith('*') || hour.startsWith('*'), next };
}
