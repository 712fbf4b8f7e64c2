/** Tells the programmer of a likely mistake, in Node's way where there is one. */
export function warn(message: string): void {
  if (typeof globalThis.process?.emitWarning === 'function') process.emitWarning(message, 'CablegramWarning');
  else console.warn(`CablegramWarning: ${message}`);
}
