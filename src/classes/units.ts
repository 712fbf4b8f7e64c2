// A field has one unit in data. That of a compound type lists its members' units: `at: x: m, at: y: m, time: s`.

const BETWEEN = ', ';
const BEFORE_UNIT = ': ';

/** The units inside a type. A member with an empty key, such as an alternative of a union, adds no step. */
export function joinUnits(members: readonly (readonly [string, { readonly unit?: string }])[]): string | undefined {
  const parts = members.flatMap(
    ([key, { unit }]) => unit?.split(BETWEEN).map((part) => (key ? key + BEFORE_UNIT + part : part)) ?? [],
  );
  return [...new Set(parts)].sort().join(BETWEEN) || undefined;
}

const memberOf = (part: string): string => part.slice(0, Math.max(0, part.lastIndexOf(BEFORE_UNIT)));

/** Whether a member that has a unit on both sides was saved in one that is not read. Members may come and go. */
export function unitsClash(stored: string, read: string): boolean {
  const parts = read.split(BETWEEN);
  const members = parts.map(memberOf);
  return stored.split(BETWEEN).some((part) => !parts.includes(part) && members.includes(memberOf(part)));
}
