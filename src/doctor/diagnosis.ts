import { accessSync, constants, existsSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Config } from '../config/load.js';
import { Judging, type Measured } from '../daemon/judging.js';
import { FileSource } from '../daemon/sources/file-source.js';
import { LiveSession } from '../daemon/sources/live-session.js';
import { centerNotes, offsetNotes, reachNotes } from '../daemon/sources/notes.js';
import { reportDamage } from '../dsp/damage/words.js';
import { messageOf } from '../errors.js';
import { remedyFor } from '../receivers/remedies.js';
import type { CheckResult } from '../system/check-result.js';
import { SYSTEM_CLOCK } from '../system/clock.js';
import { formatMHz } from '../units.js';
import { outlookWords } from '../wording/standing.js';
import { checkOutputs } from './outputs.js';
import { checkCalibration, checkGainSteps, checkLibrary, describeReceiver } from './receiver.js';

type Tell = (result: CheckResult) => void;

function checkSamples({ counts, durationS, judgements }: Measured, config: Config, tell: Tell): void {
  const { samples, overflows, clippedSamples, failedHops, damage } = counts;
  const detail =
    samples > 0
      ? `${formatMHz(Math.round(samples / 1e5) * 1e5)} million analysed in ${durationS.toFixed(1)} s, ${overflows} overflow(s), ${failedHops} failed tuning(s)`
      : 'the levels were read';
  const trouble =
    overflows > 0
      ? 'Lower source.sampleRate, or give the receiver a USB port of its own.'
      : failedHops > 0
        ? 'Keep scan.range to what the tuner reaches.'
        : undefined;
  tell({ check: 'samples', state: trouble ? 'warning' : 'ok', detail, remedy: trouble });
  if (damage) {
    tell({
      check: 'damage',
      state: damage.leftOutSamples >= samples ? 'failed' : 'warning',
      detail: reportDamage(damage, samples, config.source.type === 'file' ? 'time' : 'tuning'),
      remedy: 'Check the USB or network link, and that no other program sets the receiver.',
    });
  }
  const lost = judgements.flatMap(({ windows }) => windows).filter(({ reason }) => reason === 'overload').length;
  const clipping = `${((100 * clippedSamples) / samples || 0).toPrecision(2)} % of the samples; ${lost} window(s) lost`;
  tell(
    lost > 0
      ? {
          check: 'clipping',
          state: 'failed',
          detail: clipping,
          remedy: 'Lower source.gain, set it to auto, or add an attenuator.',
        }
      : { check: 'clipping', state: 'ok', detail: 'none that costs a window' },
  );
  judgements.forEach(({ windows }, index) => {
    const blocked = windows.find(
      ({ reason, element }) => reason === 'no-carrier' || (reason === 'uncalibrated' && element === 'transitional'),
    );
    const check = `station ${config.stations[index].id}`;
    const { text, lacking } = outlookWords(windows);
    if (blocked) tell({ check, state: 'warning', detail: `${blocked.reason}`, remedy: blocked.advice });
    else if (config.source.type !== 'file')
      tell({ check, state: lacking ? 'warning' : 'ok', detail: `verdicts in ${text}`, remedy: lacking?.advice });
  });
}

async function measureOnce(
  config: Config,
  tell: Tell,
  onProgress: (activity: string) => void,
): Promise<Measured | undefined> {
  const { source } = config;
  const quiet = (): void => {};
  if (source.type === 'file') {
    const log = {
      debug: quiet,
      info: quiet,
      error: quiet,
      warn: (detail: string) => tell({ check: 'file', state: 'warning', detail }),
    };
    const file = new FileSource(source, {
      clock: SYSTEM_CLOCK,
      log,
      onProgress: () => onProgress('reading'),
      signal: new AbortController().signal,
    });
    const outcome = await new Judging(file, SYSTEM_CLOCK).next(config).finally(() => file.close());
    return outcome && 'gap' in outcome ? undefined : outcome;
  }
  const session: LiveSession = await LiveSession.open(source, config, {
    clock: SYSTEM_CLOCK,
    onProgress: () => onProgress(session.sweeper.activity),
  });
  try {
    for (const finding of describeReceiver(session.tuner.info)) tell(finding);
    tell(checkCalibration(session.calibration));
    for (const finding of reachNotes(config, session.tuner.info.tuning)) tell(finding);
    for (const finding of offsetNotes(config, session.referenceGain)) tell(finding);
    // The whole range once, or as much of it as a slow receiver gets through.
    const scan = { ...config.scan, range: config.range, period: Math.min(config.scan.period, 3) };
    const measured = await new Judging(session, SYSTEM_CLOCK).next({ ...config, scan });
    tell(checkGainSteps(session.sweeper.gain.table));
    return measured && 'gap' in measured ? undefined : measured;
  } finally {
    await session.tuner.close();
  }
}

function checkDisk({ dataDir, storage }: Config): CheckResult {
  let folder = dataDir;
  while (!existsSync(folder)) folder = dirname(folder);
  try {
    accessSync(folder, constants.W_OK);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EROFS') {
      const remedy = 'An SD card that has turned read-only is worn out. Copy the data folder off it, and replace it.';
      return { check: 'data folder', state: 'failed', detail: `${folder} is on a read-only file system`, remedy };
    }
    return {
      check: 'data folder',
      state: 'failed',
      detail: `this user may not write to ${folder}`,
      remedy: 'Run this as the user that the daemon runs as, or change dataDir.',
    };
  }
  const { bavail, bsize } = statfsSync(folder);
  const detail = `${dataDir}, ${Math.round((bavail * bsize) / 1e6)} MB free`;
  return bavail * bsize < storage.minFree
    ? { check: 'data folder', state: 'failed', detail, remedy: 'Make room on the disk.' }
    : { check: 'data folder', state: 'ok', detail };
}

function checkClock(): CheckResult {
  const sync = SYSTEM_CLOCK.sync();
  const detail = `${new Date().toISOString().slice(0, 19)}Z, ${sync}`;
  return sync === 'synchronised'
    ? { check: 'clock', state: 'ok', detail }
    : {
        check: 'clock',
        state: 'warning',
        detail,
        remedy: 'Evidence needs a right time. Turn on NTP: sudo timedatectl set-ntp true',
      };
}

/** Tries each part of a set-up, and returns one measured cycle if it gets that far. Without one, it checks the machine. */
export async function diagnose(
  config: Config | undefined,
  tell: Tell,
  onProgress: (activity: string) => void,
): Promise<Measured | undefined> {
  const source = config?.source;
  const library = source && source.type !== 'soapy' ? [] : await checkLibrary(source?.device);
  for (const finding of library) tell(finding);
  const isReady = library.every(({ check, state }) => state === 'ok' || check === 'permissions');
  for (const finding of config ? centerNotes(config) : []) tell(finding);
  let measured: Measured | undefined;
  try {
    measured = config && isReady ? await measureOnce(config, tell, onProgress) : undefined;
    if (config && measured) checkSamples(measured, config, tell);
  } catch (error) {
    const remedy = source?.type === 'file' ? undefined : remedyFor(error);
    tell({ check: 'samples', state: 'failed', detail: messageOf(error), remedy });
  }
  tell(checkClock());
  if (!config) return undefined;
  tell(checkDisk(config));
  for (const finding of await checkOutputs(config)) tell(finding);
  return measured;
}
