import { type Command, Option } from 'commander';
import { HIGHEST_PCI } from '../cells/cell.js';
import { WINDOW_NAMES } from '../dsp/windows.js';
import { at } from '../errors.js';
import { dbmOver, type Power, parsePower, within } from '../quantities.js';
import { type Range, widthHz } from '../units.js';
import { addInputFlags, addMaskFlags, choice, engineOption, number, parser, ranges, whole } from './flags.js';
import { lazily } from './lazily.js';

/** A thread takes as long to start as a command takes to load, so the two go side by side. */
async function startThreads(command: Command): Promise<void> {
  (await import('../recordings/workers.js')).startWorkersFor(command.args[0], command.opts());
}

/** A power such as 57 dBm/5 MHz needs the block, which may be given after it. */
function settleEirp(command: Command): void {
  const { eirp, block } = command.opts<{ eirp?: Power; block: Range }>();
  if (eirp)
    command.setOptionValue(
      'eirp',
      at('--eirp', () => within(dbmOver(eirp, widthHz(block)), -50, 100, ' dBm')),
    );
}

export function addFileCommands(program: Command): void {
  addInputFlags(
    addMaskFlags(
      program
        .command('check')
        .description('judge a recording, a sweep file or a trace')
        .argument('<FILE>', 'or - for standard input'),
    ),
  )
    .addOption(
      new Option(
        '--eirp <DBM>',
        "the station's mean EIRP per antenna over its block, at full load: dBm, or as in '28 dBW ERP'",
      )
        .argParser(parser((text) => parsePower(text)))
        .conflicts('offset'),
    )
    .option('--offset <DB>', "or what to add to the file's level to get EIRP in dBm", number(-300, 300))
    .option('--antennas <N>', 'in the sector', whole(1, 256))
    .option(
      '--pci <N>',
      "the station's cell, where several share its block (default: the strongest)",
      whole(0, HIGHEST_PCI),
    )
    .option('--full-load', 'the station was at full load while it was measured')
    .option('--conducted', "the input holds this station's signal alone")
    .option('--antenna-gain <DBI>', 'with --conducted, for a limit at the antenna port', number(-30, 60))
    .option('--uncertainty <DB>', 'the guard band on both sides of a limit (default: 3)', number(0, 30))
    .option(
      '--linearity <DB>',
      "how far under a lone carrier the receiver's own shoulders lie (default: 40, or 60 for an analyser's trace)",
      number(0, 150),
    )
    .option('--noise <FILE>', 'a recording of the same receiver at the same settings, with its input terminated')
    .option('--explain', 'print the working of each verdict')
    .option('--strict', 'exit 3 unless the windows on both sides of the block have a verdict')
    .option('--report <FILE>', 'also write an HTML report')
    .option('--bundle <FILE>', 'also write the samples and the verdicts as a signed bundle')
    .option('--signing-key <PEM>', 'the Ed25519 key for --bundle (default: a new one, which is not kept)')
    .option('--json', 'print JSON')
    .hook('preAction', settleEirp)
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

  program
    .command('verify')
    .description("check a bundle's signature and hashes, and compute its verdicts again")
    .argument('<BUNDLE>')
    .option('--key <PEM>', 'the public key whose signature is wanted, or its fingerprint')
    .addOption(engineOption())
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExit status: 0 all holds, 1 something does not, 2 it is no bundle.')
    .action(lazily(() => import('./commands/verify.js')));

  addMaskFlags(program.command('mask').description("print a block's mask, or check a mask's file"), false)
    .option('--svg <FILE>', 'also draw it')
    .option('--json', 'print JSON')
    .action(lazily(() => import('./commands/mask.js')));
}
