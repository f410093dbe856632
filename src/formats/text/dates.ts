export const DATE_ORDERS = ['dmy', 'mdy'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

export type Day = [year: number, month: number, day: number];

/** Nothing if it is no date; `ambiguous` for one like 01/02/2024 when the order is not given. */
export function parseDay(text: string, order?: DateOrder): Day | 'ambiguous' | undefined {
  const trimmed = text.trim().toLowerCase();
  const parts = (/^(\d{4})(\d\d)(\d\d)$/.exec(trimmed)?.slice(1) ?? trimmed.split(/[-/., ]+/)).filter(Boolean);
  if (parts.length !== 3) return undefined;
  const named = parts.findIndex((part) => /^[a-z]/.test(part));
  const [a, b, c] = parts.map((part, index) => (index === named ? MONTHS.indexOf(part.slice(0, 3)) + 1 : Number(part)));
  const year = c < 100 ? 2000 + c : c;
  const valid = (day: Day): Day | undefined =>
    day.every(Number.isInteger) &&
    day[0] > 1900 &&
    day[0] < 3000 &&
    day[1] >= 1 &&
    day[1] <= 12 &&
    day[2] >= 1 &&
    day[2] <= 31
      ? day
      : undefined;
  if (parts[0].length === 4 && named !== 0) return valid([a, b, c]);
  const [dmy, mdy] = [valid([year, b, a]), valid([year, a, b])];
  if (named >= 0) return named === 0 ? mdy : dmy;
  if (!dmy || !mdy || a === b) return dmy ?? mdy;
  // Dots are written day first everywhere.
  if (order === 'dmy' || (!order && trimmed.includes('.'))) return dmy;
  return order === 'mdy' ? mdy : 'ambiguous';
}

/** Milliseconds since midnight. */
export function parseClockMs(text: string): number | undefined {
  const match = /^(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?$/i.exec(text.trim());
  if (!match) return undefined;
  const hour = match[4] ? (Number(match[1]) % 12) + (match[4].toLowerCase() === 'p' ? 12 : 0) : Number(match[1]);
  return Math.round(1000 * (3600 * hour + 60 * Number(match[2]) + Number((match[3] ?? '0').replace(',', '.'))));
}

/** A date and a time of day, with the zone's offset from UTC if it names one. */
export interface Stamp {
  date: string;
  clockMs: number;
  zoneMs?: number;
}

const STAMP =
  /^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(\S.{4,20}?)(?:T|[ ,_]+)(\d{1,2}:[\d:.,]+(?: ?[ap]\.?m\.?)?) ?(z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?$/i;

/** Reads `2026-03-17 09:15:00`, ISO 8601, or `Tue 17 Mar 2026 09:15:00.9 UTC`. The date is left to `parseDay`. */
export function parseStamp(text: string): Stamp | undefined {
  const [, date, clock, utc, sign, hours = 0, minutes = 0] = (text.length < 100 && STAMP.exec(text.trim())) || [];
  const clockMs = parseClockMs(clock ?? '');
  if (clockMs === undefined) return undefined;
  const zoneMs = (sign === '-' ? -60_000 : 60_000) * (60 * Number(hours) + Number(minutes));
  return { date, clockMs, zoneMs: utc || sign ? zoneMs : undefined };
}

/** Without a zone, the moment is on this machine's clock face. */
export const momentMs = ([year, month, day]: Day, { clockMs, zoneMs }: Stamp): number =>
  zoneMs === undefined
    ? new Date(year, month - 1, day, 0, 0, 0, clockMs).getTime()
    : Date.UTC(year, month - 1, day) + clockMs - zoneMs;
