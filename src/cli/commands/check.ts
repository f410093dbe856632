import { reportDamage } from '../../dsp/damage/words.js';
import { InputError } from '../../errors.js';
import { layoutOf } from '../../measurement/tallier.js';
import { DEFAULT_UNCERTAINTY_DB } from '../../measurement/uncertainty.js';
import { analysedSeconds } from '../../recordings/recording-reader.js';
import { readWhole } from '../../recordings/tally-excerpt.js';
import { formatRange } from '../../units.js';
import { judgeSite } from '../../verdict/judge.js';
import type { Method, Station, StationSignal } from '../../verdict/types.js';
import { straysWords } from '../../wording/cells.js';
import { secondsWords } from '../../wording/times.js';
import {
  cellName,
  conclusion,
  LOAD_WORDS,
  listRanges,
  methodWords,
  overallVerdict,
  unconfirmedWords,
  unjudgedBesideBlock,
} from '../../wording/verdicts.js';
import type { OutputFlags } from '../check-outputs.js';
import { maskOf } from '../chosen-mask.js';
import { EXIT } from '../exit.js';
import type { MaskFlags } from '../flags.js';
import { describeRecording, withRecording } from '../input.js';
import { withNoiseFile } from '../noise-file.js';
import { print, printJson } from '../terminal.js';
import { windowTable } from '../window-table.js';
import { workingSheets } from '../working-sheet.js';

interface Flags extends MaskFlags, OutputFlags {
  eirp?: number;
  offset?: number;
  antennas?: number;
  pci?: number;
  fullLoad?: boolean;
  antennaGain?: number;
  conducted?: boolean;
  strict?: boolean;
  uncertainty?: number;
  explain?: boolean;
  json?: boolean;
}

const STATUS = {
  violation: EXIT.finding,
  suspect: EXIT.finding,
  pass: EXIT.done,
  inconclusive: EXIT.nothingJudged,
} as const;

function methodOf({ eirp, offset }: Flags): Method {
  if (eirp !== undefined) return { type: 'relative', eirpDbm: eirp };
  if (offset !== undefined) return { type: 'offset', offsetDb: offset };
  throw new InputError(
    "give --eirp, the station's EIRP in dBm, or --offset, what to add to the file's level to get EIRP",
  );
}

function signalLines({ cell, otherPcis, searched, strays, load }: StationSignal): string[] {
  const others = otherPcis.length > 0 ? ` Also heard in the block: ${otherPcis.join(', ')}.` : '';
  const heard = cell
    ? `${cellName(cell)}, with ${cell.elementPower} dB in a reference element.`
    : searched && 'No cell of the station was found.';
  return [...(heard ? [heard + others] : []), ...straysWords(strays), ...(load ? [LOAD_WORDS[load.basis]] : [])];
}

export async function run(path: string, flags: Flags): Promise<number> {
  const {
    antennas,
    conducted,
    pci,
    fullLoad,
    engine,
    threads,
    uncertainty: uncertaintyDb = DEFAULT_UNCERTAINTY_DB,
  } = flags;
  const station: Station = {
    mask: maskOf(flags),
    antennaGainDbi: flags.antennaGain,
    method: methodOf(flags),
    antennas,
    conducted,
    pci,
    fullLoad,
  };
  if (flags.signingKey !== undefined && flags.bundle === undefined)
    throw new InputError('--signing-key needs --bundle');
  if (path === '-' && flags.noise === '-') throw new InputError('only one of the two recordings can be standard input');
  const {
    recording,
    excerpt,
    tally: bare,
  } = await withRecording(path, flags, async (opened, onProgress) => ({
    recording: opened,
    ...(await readWhole(opened, layoutOf([station.mask]), { engine, threads, onProgress })),
  }));
  const { tally, noise } =
    flags.noise === undefined ? { tally: bare } : await withNoiseFile(bare, flags.noise, flags, recording);
  const { judgements } = judgeSite(tally, [station], { uncertaintyDb, linearityDb: flags.linearity });
  const [judgement] = judgements;
  const { damage } = excerpt.observation;
  const damageWords = damage ? [reportDamage(damage, excerpt.samples, 'time')] : [];
  recording.notes.push(...damageWords.map((words) => `warning: ${words}`));
  const noiseWords = flags.noise === undefined ? [] : [`The noise in ${flags.noise} is taken off for a pass`];
  recording.notes.push(...noiseWords);
  const { windows } = judgement;
  const analysedS = analysedSeconds(excerpt);
  if ((flags.report ?? flags.bundle) !== undefined) {
    const { writeOutputs } = await import('../check-outputs.js');
    await writeOutputs({ path, recording, excerpt, noise, tally, station, judgement, uncertaintyDb }, flags);
  }
  if (flags.json) {
    printJson({
      ...(recording.kind === 'iq' && recording.simulated && { simulated: true }),
      notes: recording.notes,
      damage,
      signal: judgement.signal,
      analysedS,
      windows,
    });
  } else {
    print(
      `${path}: ${describeRecording(recording)}${analysedS === undefined ? '' : `; ${secondsWords(analysedS)} analysed`}`,
      `Block ${formatRange(station.mask.block)} MHz, ${methodWords(station.method, antennas)}; uncertainty ${uncertaintyDb} dB`,
      ...damageWords.map((words) => `Warning: ${words}.`),
      ...noiseWords.map((words) => `${words}.`),
      ...signalLines(judgement.signal),
      '',
      ...windowTable(windows),
      '',
      ...(flags.explain ? workingSheets(windows, { ...station, unit: excerpt.unit }) : []),
      ...[...new Set(windows.map((window) => window.note))].flatMap((text) =>
        text ? [`${listRanges(windows.filter((window) => window.note === text))}: ${text}`] : [],
      ),
      ...unconfirmedWords(windows),
      conclusion(windows),
    );
  }
  const status = STATUS[overallVerdict(windows)];
  return status === EXIT.done && flags.strict && unjudgedBesideBlock(windows).length > 0 ? EXIT.nothingJudged : status;
}
