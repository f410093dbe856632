import { Command, Option } from 'commander';
import { WINDOW_NAMES } from '../dsp/windows.js';
import { VERSION } from '../version.js';
import {
  addInputFlags,
  addJournalFlags,
  addMaskFlags,
  choice,
  duration,
  frequency,
  number,
  range,
  ranges,
  whole,
} from './flags.js';

/** A command's code is loaded only when it is run. It returns its exit status. */
function lazily<Args extends unknown[]>(
  load: () => Promise<{ run(...args: Args): Promise<number> | number }>,
): (...args: Args) => Promise<void> {
  return async (...args) => {
    process.exitCode = await (await load()).run(...args);
  };
}

/** A thread takes as long to start as a command takes to load, so the two go side by side. */
async function startThreads(command: Command): Promise<void> {
  (await import('../radio/file/workers.js')).startWorkersFor(command.args[0], command.opts());
}

const CONFIG = ['--config <FILE>', "the probe's configuration"] as const;
const DATA_DIR = ['--data-dir <DIR>', 'instead of its dataDir'] as const;

function addFileCommands(program: Command): void {
  addInputFlags(
    addMaskFlags(
      program
        .command('check')
        .description('judge a recording, a sweep file or a trace')
        .argument('<FILE>', 'or - for standard input'),
    ),
  )
    .addOption(
      new Option('--eirp <DBM>', "the station's mean EIRP per antenna over its block, at full load")
        .argParser(number(-50, 100))
        .conflicts('offset'),
    )
    .option('--offset <DB>', "or what to add to the file's level to get EIRP in dBm", number(-300, 300))
    .option('--antennas <N>', 'in the sector', whole(1, 256))
    .option('--conducted', "the input holds this station's signal alone")
    .option('--uncertainty <DB>', 'the guard band on both sides of a limit (default: 3)', number(0, 30))
    .option('--report <FILE>', 'also write an HTML report')
    .option('--json', 'print JSON')
    .hook('preAction', startThreads)
    .action(lazily(() => import('./commands/check.js')));

  addInputFlags(
    program
      .command('spectrum')
      .description("print a file's mean spectrum, or its power in bands")
      .argument('<FILE>', 'or - for standard input'),
  )
    .option('--band <LO-HI>', 'print the power in this band; may be repeated', ranges)
    .option('--fft <N>', 'a power of two from 64 to 65536 (default: 1024)', whole(1, 2 ** 30))
    .addOption(choice('--window <NAME>', 'kaiser leaks least (default: hann)', WINDOW_NAMES))
    .addOption(new Option('--peak', 'add the peak-hold trace to the CSV').conflicts(['band', 'json']))
    .addOption(
      new Option('--sm1809', "print the regulators' exchange format of ITU-R SM.1809").conflicts([
        'band',
        'json',
        'peak',
      ]),
    )
    .option('--location <NAME>', 'for the header of --sm1809')
    .option('--position <LAT,LON>', 'the same, in decimal degrees')
    .option('--offset <DB>', 'add this to every level, and call the result dBm', number(-300, 300))
    .option('--json', 'print JSON')
    .hook('preAction', startThreads)
    .action(lazily(() => import('./commands/spectrum.js')));

  addMaskFlags(program.command('mask').description("print a block's mask"))
    .option('--json', 'print JSON')
    .action(lazily(() => import('./commands/mask.js')));
}

function addSetUpCommands(program: Command): void {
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

  program
    .command('validate')
    .description('check a configuration')
    .argument('<FILE>')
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
    .command('calibrate')
    .description("measure the receiver's noise and spurs, or its level against a known source")
    .requiredOption(...CONFIG)
    .option(...DATA_DIR)
    .addOption(
      new Option('--terminated', 'the input has a 50 ohm load on it: measure the noise floor and spurs').conflicts([
        'level',
        'frequency',
      ]),
    )
    .option('--level <DBM>', "a steady tone of this level is on the receiver's input", number(-140, 20))
    .option('--frequency <FREQUENCY>', "the tone's frequency", frequency)
    .option('--range <LO-HI>', 'for --terminated; by default the range that is scanned', range)
    .option('--valid-for <DURATION>', 'until it expires (default: 365d)', duration)
    .action(lazily(() => import('./commands/calibrate.js')));

  program
    .command('record')
    .description("record a configuration's source as SigMF")
    .argument('<NAME>', 'the two files get this name')
    .option('--config <FILE>', 'by default the simulated site')
    .option('--center <FREQUENCY>', "by default the middle of the first station's block", frequency)
    .option('--duration <DURATION>', 'by default 1s, or all of a file', duration)
    .action(lazily(() => import('./commands/record.js')));

  program
    .command('alerts')
    .description('work with the alert outputs')
    .command('test')
    .description('send a test message through each')
    .requiredOption(...CONFIG)
    .option('--name <NAME>', 'only this output')
    .action(lazily(() => import('./commands/alerts-test.js')));
}

export function createProgram(): Command {
  const program = new Command('bemwatch')
    .description('Judges the 700 MHz band against the block edge mask of Decision (EU) 2016/687.')
    .version(VERSION)
    .exitOverride()
    .configureOutput({
      outputError: (text, write) => write(`bemwatch: ${text.replace(/^error: /, '').replace(/\n(?=.)/g, ' ')}`),
    });

  program
    .command('run')
    .description('watch a site; without a configuration, a simulated one')
    .option(...CONFIG)
    .option('--cycles <N>', 'end after this many cycles', whole(1, Number.MAX_SAFE_INTEGER))
    .option(...DATA_DIR)
    .option('--listen <HOST:PORT>', 'instead of its http.listen')
    .option('--json', 'print one line of JSON a station and cycle')
    .addOption(
      choice('--log-level <LEVEL>', 'the least that is logged', ['debug', 'info', 'warn', 'error']).default('info'),
    )
    .option('--log-json', 'log JSON')
    .action(lazily(() => import('./commands/run.js')));
  addFileCommands(program);
  addSetUpCommands(program);

  addJournalFlags(program.command('report').description('write an HTML report on a period or an incident'))
    .addOption(new Option('--incident <ID>', 'instead of a period').conflicts(['from', 'to', 'last']))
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
  return program;
}
