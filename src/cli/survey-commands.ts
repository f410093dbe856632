import type { Command } from 'commander';
import { addInputFlags, choice } from './flags.js';
import { lazily } from './lazily.js';

export function addSurveyCommands(program: Command): void {
  program
    .command('init')
    .description('write a commented configuration')
    .argument('[FILE]', 'or - for standard output', 'bemwatch.yaml')
    .option('--country <CODE>', 'BE, DE, DK, FI, FR, IT or NL')
    .addOption(
      choice('--receiver <KIND>', 'the kind of receiver', [
        'rtlsdr',
        'hackrf',
        'airspy',
        'usrp',
        'rtl_tcp',
        'simulator',
      ]).default('rtlsdr'),
    )
    .option(
      '--survey [RECORDING]',
      'fill in the stations from the cells that the receiver hears, or that a recording holds',
    )
    .action(lazily(() => import('./commands/init.js')));

  addInputFlags(
    program
      .command('cells')
      .description('list the LTE and NR cells in a recording, or those that a receiver hears')
      .argument('[FILE]', 'or - for standard input'),
  )
    .option('--config <FILE>', "survey with this probe's source instead")
    .option('--json', 'print JSON')
    .action(lazily(() => import('./commands/cells.js')));
}
