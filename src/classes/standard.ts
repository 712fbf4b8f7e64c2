import { CablegramError } from '../../protocol/errors.ts';
import { CellType } from './cell.ts';
import { CursorType } from './cursor.ts';
import { type ClassDefinition, defineClass } from './definition.ts';

/** What an aborted signal gives as its reason. */
const DOMExceptionType = defineClass(DOMException, {
  name: 'cablegram.DOMException',
  save: (error) => ({ ...error, name: error.name, message: error.message }),
  createFrom: ['name', 'message'],
  create: ({ name, message }) => new DOMException(String(message), String(name)),
});

/** The classes that every codec knows. */
export const STANDARD_TYPES: readonly ClassDefinition[] = [
  CellType,
  CursorType,
  defineClass(CablegramError, { name: 'cablegram.Error' }),
  DOMExceptionType,
];
