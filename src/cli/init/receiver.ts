// Which receiver, whether it works, and which cells it hears.
import type { Config } from '../../config/load.js';
import type { ReceiverKind, SurveyedStation } from '../../config/template.js';
import { parseAddress } from '../../config/values.js';
import { openConfiguredTuner } from '../../daemon/sources/live-setup.js';
import { stationsOf } from '../../daemon/sources/survey.js';
import { InputError, messageOf } from '../../errors.js';
import { listDevices } from '../../receivers/capture/process.js';
import { withRemedy } from '../../receivers/remedies.js';
import { straysWords } from '../../wording/cells.js';
import { withRecording } from '../input.js';
import { surveyRecording, surveySource } from '../survey.js';
import { note } from '../terminal.js';
import type { Dialogue } from './dialogue.js';
import { configOf, type Draft } from './draft.js';
import { type InitFlags, RECEIVERS } from './flags.js';

type ReceiverAnswer = Pick<Draft, 'receiver' | 'source'>;

/** These are asked by name, since other drivers search by network broadcast. */
const ON_USB: readonly ReceiverKind[] = ['rtlsdr', 'hackrf', 'airspy'];

/** Its one rate that differs from an Airspy R2's template. */
const AIRSPY_MINI_RATE = '6M';

export function receiverFrom({ receiver, device }: Pick<InitFlags, 'receiver' | 'device'>): ReceiverAnswer {
  if (device === undefined) return { receiver: receiver ?? 'rtlsdr' };
  if (receiver === 'rtl_tcp') {
    const { host, port } = parseAddress(device);
    return { receiver, source: { host, port: String(port) } };
  }
  const driver = /driver\s*=\s*([^,\s]+)/.exec(device)?.[1];
  const kind = driver === 'uhd' ? 'usrp' : RECEIVERS.find((one) => one === driver);
  if (receiver === 'simulator') throw new InputError('the simulator takes no --device');
  if (receiver && kind && receiver !== kind)
    throw new InputError(`--device is for ${kind}, and --receiver says ${receiver}`);
  if (!receiver && !kind) throw new InputError('say with --receiver which kind of receiver --device is most like');
  return { receiver: receiver ?? (kind as ReceiverKind), source: { device } };
}

async function pluggedIn(): Promise<Record<string, string>[]> {
  try {
    return (await listDevices([...ON_USB])).devices;
  } catch (error) {
    note(`No search for receivers can be made: ${messageOf(error)}`);
    return [];
  }
}

export async function askReceiver(dialogue: Dialogue, given?: ReceiverKind): Promise<ReceiverAnswer> {
  const found = given === undefined || ON_USB.includes(given) ? await pluggedIn() : [];
  for (const { label, driver } of found) note(`Found ${label ?? driver}.`);
  if (found.length === 0 && given === undefined) note('No receiver was found on USB.');
  const first = ON_USB.find((kind) => found.some(({ driver }) => driver === kind));
  const receiver = given ?? (await dialogue.choose('Receiver', RECEIVERS, first));
  if (receiver === 'rtl_tcp')
    return dialogue.ask("The server's host and port", (device) => receiverFrom({ receiver, device }), {
      fallback: '127.0.0.1:1234',
    });
  // One of a kind is not tied to its serial number, so that a spare can take its place.
  const serials = found.flatMap(({ driver, serial }) => (driver === receiver && serial ? serial : []));
  if (serials.length < 2) return { receiver };
  const serial = await dialogue.choose('Its serial number', serials, serials[0]);
  return { receiver, source: { device: `driver=${receiver},serial=${serial}` } };
}

async function open({ source }: Config): Promise<string> {
  if (source.type === 'file') return source.path;
  const tuner = await openConfiguredTuner(source);
  await tuner.close();
  return tuner.info.name;
}

/** Throws with the remedy if the receiver does not open. */
export async function tryReceiver(draft: Draft): Promise<void> {
  const mini = { ...draft.source, sampleRate: AIRSPY_MINI_RATE };
  try {
    const name = await open(configOf(draft)).catch(async (error) => {
      if (draft.receiver !== 'airspy' || !(error instanceof InputError)) throw error;
      const opened = await open(configOf({ ...draft, source: mini }));
      draft.source = mini;
      return opened;
    });
    note(`The receiver opens: ${name}.`);
  } catch (error) {
    throw error instanceof InputError ? error : new Error(withRemedy(error));
  }
}

export async function survey(draft: Draft, recording?: string): Promise<SurveyedStation[]> {
  const config = configOf(draft);
  const { cells, strays } = await (recording === undefined
    ? surveySource(config)
    : withRecording(recording, {}, (opened) => surveyRecording(opened)));
  for (const text of straysWords(strays)) note(text);
  const stations = stationsOf(cells, config.plan);
  if (stations.length === 0)
    throw new InputError(
      `the survey found no cell in the 700 MHz downlinks. ${strays ? 'See above' : 'Check the antenna'}, or leave out --survey and write the stations in`,
    );
  return stations;
}
