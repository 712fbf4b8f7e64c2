#!/usr/bin/env node
import { CommanderError } from 'commander';
import { CablegramError } from '../protocol/errors.ts';
import { createProgram } from './program.ts';
import { report } from './report.ts';

const FAILED = 1;
const MISUSED = 2;

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // The reader, such as `head`, has all that it wants.
  if (error.code === 'EPIPE') process.exit();
  report(error);
  process.exit(FAILED);
});

createProgram()
  .parseAsync()
  .catch((error) => {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : MISUSED;
    } else {
      report(error);
      process.exitCode = error instanceof CablegramError && error.code === 'BAD_OPTION' ? MISUSED : FAILED;
    }
  });
