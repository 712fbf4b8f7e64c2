import { CablegramError } from '../../protocol/errors.ts';
import { Cell } from './cell.ts';
import { cursorType } from './cursor.ts';
import { type ClassDefinition, defineClass } from './definition.ts';

let made: readonly ClassDefinition[] | undefined;

/** The classes that every codec knows. They are defined on first use, because Node loads `DOMException` when it is named. */
export function standardTypes(): readonly ClassDefinition[] {
  made ??= [
    defineClass<Cell<unknown>>(Cell, { name: 'cablegram.Cell' }),
    cursorType(),
    defineClass(CablegramError, { name: 'cablegram.Error' }),
    // What an aborted signal gives as its reason.
    defineClass(DOMException, {
      name: 'cablegram.DOMException',
      save: (error) => ({ ...error, name: error.name, message: error.message }),
      createFrom: ['name', 'message'],
      create: ({ name, message }) => new DOMException(String(message), String(name)),
    }),
  ];
  return made;
}
