import type { Command } from 'commander';
import { choice } from './flags.js';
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
    .action(lazily(() => import('./commands/init.js')));
}
