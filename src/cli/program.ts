import { Command, Option } from 'commander';
import { VERSION } from '../version.js';
import { addFileCommands } from './file-commands.js';
import { addJournalFlags, choice, dbm, duration, frequency, range, whole } from './flags.js';
import { lazily } from './lazily.js';
import { noticeSecondValues } from './repeated-flags.js';
import { addServiceCommands } from './service-commands.js';
import { addSurveyCommands } from './survey-commands.js';
import { USES } from './uses.js';

const CONFIG = ['--config <FILE>', "the probe's configuration; by default the service's"] as const;
const DATA_DIR = ['--data-dir <DIR>', 'instead of its dataDir'] as const;

const addServerFlags = (command: Command): Command =>
  command
    .option(...DATA_DIR)
    .option('--listen <HOST:PORT>', 'instead of its http.listen')
    .addOption(
      choice('--log-level <LEVEL>', 'the least that is logged', ['debug', 'info', 'warn', 'error']).default('info'),
    )
    .option('--log-json', 'log JSON');

function addSetUpCommands(program: Command): void {
  program
    .command('validate')
    .description("check a probe's configuration, or a desk's")
    .argument('[FILE]', "by default the service's")
    .option(...DATA_DIR)
    .action(lazily(() => import('./commands/validate.js')));

  program
    .command('devices')
    .description('list the receivers that are plugged in')
    .option('--driver <NAME...>', 'search with these drivers; by default those that look on USB only')
    .option('--json', 'print JSON')
    .action(lazily(() => import('./commands/devices.js')));

  program
    .command('doctor')
    .description('try a set-up, and say what to mend and which windows it can judge')
    .option(...CONFIG)
    .option(...DATA_DIR)
    .option('--json', 'print JSON')
    .action(lazily(() => import('./commands/doctor.js')));

  program
    .command('bug-report')
    .description('print what a bug report needs as JSON, with no secrets in it')
    .option(...CONFIG)
    .option(...DATA_DIR)
    .action(lazily(() => import('./commands/bug-report.js')));

  program
    .command('calibrate')
    .description("measure the receiver's noise and spurs, or its level against a known source")
    .option(...CONFIG)
    .option(...DATA_DIR)
    .addOption(
      new Option('--terminated', 'the input has a 50 ohm load on it: measure the noise floor and spurs').conflicts([
        'level',
        'frequency',
      ]),
    )
    .option('--level <DBM>', "a steady tone of this level is on the receiver's input", dbm(-140, 20))
    .option('--frequency <FREQUENCY>', "the tone's frequency", frequency)
    .option('--range <LO-HI>', 'for --terminated; by default the range that is scanned', range)
    .option('--valid-for <DURATION>', 'until it expires (default: 365d)', duration)
    .action(lazily(() => import('./commands/calibrate.js')));

  program
    .command('record')
    .description("record a configuration's source as SigMF")
    .argument('<NAME>', 'the two files get this name')
    .option('--config <FILE>', "by default the service's, or without one the simulated site")
    .option('--center <FREQUENCY>', "by default the middle of the first station's block", frequency)
    .option('--duration <DURATION>', 'by default 1s, or all of a file', duration)
    .action(lazily(() => import('./commands/record.js')));

  const alerts = program.command('alerts').description('work with the outputs');
  alerts
    .command('test')
    .description('send a test message through each, and say how far its delivery could be verified')
    .option(...CONFIG)
    .option('--name <NAME>', 'only this output')
    .action(lazily(() => import('./commands/alerts-test.js')));
  alerts
    .command('resend')
    .description('send again the alerts and points that were refused or set aside')
    .option(...CONFIG)
    .option(...DATA_DIR)
    .option('--name <NAME>', "only this output's")
    .option('--to <NAME>', 'send them through this output instead')
    .addOption(new Option('--discard', 'drop them instead').conflicts('to'))
    .action(lazily(() => import('./commands/alerts-resend.js')));
}

export function createProgram(): Command {
  const program = new Command('bemwatch')
    .description('Judges base stations against the block edge mask of Decision (EU) 2016/687, or of their own licence.')
    .version(VERSION)
    .exitOverride()
    .configureOutput({
      outputError: (text, write) => write(`bemwatch: ${text.replace(/^error: /, '').replace(/\n(?=.)/g, ' ')}`),
    })
    .hook('preAction', async (top, command) => {
      const use = USES[command.parent === top ? command.name() : `${command.parent?.name()} ${command.name()}`];
      if (use) await (await import('./discovery.js')).discover(command, use);
    });

  addServerFlags(
    program
      .command('run')
      .description('watch a site; without a configuration, a simulated one')
      .option('--config <FILE>', "the probe's configuration")
      .option('--cycles <N>', 'end after this many cycles', whole(1, Number.MAX_SAFE_INTEGER))
      .option('--json', 'print one line of JSON a station and cycle'),
  ).action(lazily(() => import('./commands/run.js')));
  addServerFlags(
    program
      .command('desk')
      .description('show many probes on one page; without a configuration, simulated ones')
      .option('--config <FILE>', "the desk's configuration"),
  ).action(lazily(() => import('./commands/desk.js')));
  addFileCommands(program);
  addSurveyCommands(program);
  addSetUpCommands(program);
  addServiceCommands(program);

  addJournalFlags(program.command('report').description('write an HTML report on a period or an incident'))
    .addOption(new Option('--incident <ID>', 'instead of a period').conflicts(['from', 'to', 'last']))
    .option('--exhibit <N>', 'cite this exhibit of the incident', whole(1, 1e6))
    .option('--bundle <FILE>', 'also write the bundle of the exhibit that it cites')
    .action(lazily(() => import('./commands/report.js')));

  addJournalFlags(program.command('export').description('write the journal as CSV or JSON Lines'))
    .addOption(
      choice('--what <TABLE>', 'what to write', ['windows', 'hourly', 'incidents', 'occupancy', 'set-aside']).default(
        'windows',
      ),
    )
    .addOption(choice('--format <FORMAT>', "by default as the file's name ends, or csv", ['csv', 'jsonl']))
    .option('--station <ID>', 'only this station')
    .action(lazily(() => import('./commands/export.js')));
  noticeSecondValues(program);
  return program;
}
