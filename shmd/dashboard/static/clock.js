// Times that only the browser knows: the clock, the plot's axis, and when it lost the dashboard. The server words the rest.

export const OWN_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC";
const QUARTER_HOUR_MS = 900_000; // zones change their offset only on these
let zone, format, offsets;

// Without a site's zone, or with one that this browser does not know, it is the browser's own.
export function useZone(wanted) {
  if (format && wanted?.name === zone?.name && wanted?.label === zone?.label) return;
  const parts = { hourCycle: "h23", year: "numeric", month: "numeric", day: "numeric", hour: "numeric", minute: "numeric", timeZoneName: "short" };
  try {
    [format, zone] = [new Intl.DateTimeFormat("en-US", { ...parts, timeZone: wanted?.name }), wanted];
  } catch {
    [format, zone] = [new Intl.DateTimeFormat("en-US", parts), undefined];
  }
  offsets = new Map();
}
useZone();

const partsOf = (ms) => Object.fromEntries(format.formatToParts(ms).map(({ type, value }) => [type, value]));
export const zoneLabel = () => zone?.label ?? partsOf(Date.now()).timeZoneName;

// As the zone's wall clock reads, in ISO form.
export function wallTime(ms) {
  const start = ms - (ms % QUARTER_HOUR_MS);
  if (!offsets.has(start)) {
    const { year, month, day, hour, minute } = partsOf(start);
    offsets.set(start, Date.UTC(year, month - 1, day, hour, minute) - start);
  }
  return new Date(ms + offsets.get(start)).toISOString().slice(0, -1);
}

export const timeOfDay = (ms) => `${wallTime(ms).slice(11, 19)} ${zoneLabel()}`;
export const dateAndTime = (ms) => `${wallTime(ms).slice(0, 10)} ${timeOfDay(ms)}`;
