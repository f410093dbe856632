import type { Command } from 'commander';
import { addInputFlags, choice } from './flags.js';
import { RECEIVERS } from './init/flags.js';
import { lazily } from './lazily.js';
import { repeatable } from './repeated-flags.js';

const more = repeatable((text: string, earlier: string[] = []): string[] => [...earlier, text]);

export function addSurveyCommands(program: Command): void {
  program
    .command('init')
    .description('write a commented configuration; on a terminal it asks what the flags do not say')
    .argument('[FILE]', "or - for standard output; by default the service's, or else bemwatch.yaml")
    .option('--id <ID>', "the probe's; by default the host's name and a random ending")
    .option('--country <CODE>', 'BE, DE, DK, FI, FR, IT or NL')
    .addOption(choice('--receiver <KIND>', 'the kind of receiver; without a terminal, rtlsdr by default', RECEIVERS))
    .option('--device <ARGUMENTS>', 'as bemwatch devices lists them, or HOST:PORT for rtl_tcp')
    .option(
      '--survey [RECORDING]',
      'fill in the stations from the cells that the receiver hears, or that a recording holds',
    )
    .option('--no-survey', 'make no survey')
    .option('--watch', "also watch the stations' uplinks for interference")
    .option('--no-watch', 'do not offer that')
    .option('--station <LO-HI=EIRP>', 'as 768-778=60, or with an id and two antennas mast-a:768-778x2=60', more)
    .optionsGroup("Outputs. But for a webhook and a heartbeat, ?KEY=VALUE sets any of the output's keys:")
    .option('--webhook <URL>', 'with #slack, #mattermost, #teams or #text for another format than JSON', more)
    .option('--email <URL>', 'as smtp://USER:PASSWORD@HOST:587?from=ADDRESS&to=ADDRESS', more)
    .option('--mqtt <URL>', 'as mqtt://USER:PASSWORD@HOST', more)
    .option('--alertmanager <URL>', 'as http://HOST:9093', more)
    .option('--influx <URL>', 'as http://HOST:8086?database=NAME, or with org, bucket and token', more)
    .option('--heartbeat <URL>', "a dead man's switch", more)
    .option('--test-alert', 'send a test alert to each alert output')
    .option('--no-test-alert', 'send none')
    .optionsGroup('Options:')
    .option('--no-ask', 'ask nothing, even on a terminal')
    .option('--no-try', 'do not try the receiver and the outputs')
    .action(lazily(() => import('./commands/init.js')));

  addInputFlags(
    program
      .command('cells')
      .description('list the LTE and NR cells in a recording, or those that a receiver hears')
      .argument('[FILE]', 'or - for standard input'),
  )
    .option('--config <FILE>', "survey with this probe's source instead; by default the service's")
    .option('--json', 'print JSON')
    .action(lazily(() => import('./commands/cells.js')));
}
