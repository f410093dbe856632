#!/usr/bin/env node
import { CommanderError } from 'commander';
import { InputError, messageOf } from '../errors.js';
import { EXIT } from './exit.js';
import { createProgram } from './program.js';

// A reader such as `head` may close the pipe once it has seen enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? undefined : EXIT.failure),
);
process.stderr.on('error', () => {});

function fail(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.badInput;
    return;
  }
  const text = process.env.BEMWATCH_DEBUG && error instanceof Error ? error.stack : messageOf(error);
  process.stderr.write(`bemwatch: ${text?.replace(/[^\P{Cc}\n]/gu, '?')}\n`);
  process.exitCode = error instanceof InputError ? EXIT.badInput : EXIT.failure;
}

// Node's own status for these is 1, which here means a violation.
process.on('uncaughtException', (error) => {
  fail(error);
  process.exit();
});

await createProgram().parseAsync().catch(fail);
