import type { Command } from 'commander';
import { lazily } from './lazily.js';

function addProbeCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .option('--config <FILE>', "the probe's configuration; by default the service's")
    .option('--data-dir <DIR>', 'instead of its dataDir');
}

export function addServiceCommands(program: Command): void {
  addProbeCommand(program, 'status', 'say how the running probe does')
    .option('--json', 'print JSON')
    .option('--strict', 'also exit 3 while a station has no verdict at all, or too little of the time is judged')
    .addHelpText(
      'after',
      '\nExit status: 0 all is well, 1 a violation or a suspect, 3 a fault of the probe, 4 it does not run.',
    )
    .action(lazily(() => import('./commands/status.js')));

  addProbeCommand(program, 'backup', "save a probe's configuration, secrets and data in one file, even while it runs")
    .argument('[FILE]', 'or - for standard output; by default named after the probe and the time')
    .option('--force', 'replace FILE if it exists')
    .action(lazily(() => import('./commands/backup.js')));

  addProbeCommand(program, 'restore', 'make this the probe that a backup was taken from')
    .argument('<FILE>', 'or - for standard input')
    .option('--force', 'set aside the configuration and the data that are here')
    .action(lazily(() => import('./commands/restore.js')));
}
