// The text of a `Date`, as a `dateTime` or as a `date`.

import { DAY, MAX_OFFSET, MINUTE, offsetOf } from './primitives.ts';

const QUARTER_HOUR = 15 * MINUTE;

/** Faster than by way of `toISOString`. */
export function formatTime(time: number, zone: string): string | undefined {
  const local = new Date(time + offsetOf(zone));
  const year = local.getUTCFullYear();
  if (Number.isNaN(year)) return undefined;
  const milliseconds = local.getUTCMilliseconds();
  const date = `${year < 0 ? '-' : ''}${padded(Math.abs(year), 4)}-${padded(local.getUTCMonth() + 1)}-${padded(local.getUTCDate())}`;
  const clock = `${padded(local.getUTCHours())}:${padded(local.getUTCMinutes())}:${padded(local.getUTCSeconds())}`;
  return `${date}T${clock}${milliseconds === 0 ? '' : `.${padded(milliseconds, 3)}`}${zone}`;
}

/**
 * The day that begins at a moment, with the zone in which it does. Zones span more than 24 hours, so two days can begin
 * at once: 11:00 UTC is midnight at +13:00 and at -11:00. `oldZone`, that of the field's old text, has the first say,
 * and this computer's zone the second.
 */
export function formatDate(time: number, oldZone: string): string | undefined {
  const oldOffset = offsetOf(oldZone);
  if ((time + oldOffset) % DAY === 0) return formatDay(time + oldOffset, oldZone);
  const day = localDayAt(time) ?? nearestDay(time, oldOffset);
  return day === undefined ? undefined : formatDay(day, zoneText(day - time));
}

/** The day that begins at a moment in this computer's zone, as its midnight in UTC. Some days begin at 01:00. */
export function localDayAt(time: number): number | undefined {
  const local = new Date(time);
  if (new Date(time).setHours(0, 0, 0, 0) !== time) return undefined;
  return new Date(0).setUTCFullYear(local.getFullYear(), local.getMonth(), local.getDate());
}

/** The day of a zone from -12:00 to +11:45 or, if the old text was further east, from -09:45 to +14:00. */
function nearestDay(time: number, oldOffset: number): number | undefined {
  if (time % QUARTER_HOUR !== 0) return undefined;
  const eastmost = oldOffset >= DAY / 2 ? MAX_OFFSET : DAY / 2 - QUARTER_HOUR;
  return Math.floor((time + eastmost) / DAY) * DAY;
}

function formatDay(midnight: number, zone: string): string | undefined {
  return formatTime(midnight, '')?.replace(/T.*/, zone);
}

/** Empty for UTC, and for an offset that XML cannot spell, such as those with seconds before zones were standard. */
function zoneText(offset: number): string {
  const minutes = Math.abs(offset) / MINUTE;
  if (offset === 0 || !Number.isInteger(minutes) || Math.abs(offset) > MAX_OFFSET) return '';
  return `${offset > 0 ? '+' : '-'}${padded(Math.floor(minutes / 60))}:${padded(minutes % 60)}`;
}

function padded(value: number, digits = 2): string {
  return String(value).padStart(digits, '0');
}
