// The order of the questions. A flag answers its question, and without a terminal nothing else is asked.
import { messageOf } from '../../errors.js';
import { COUNTRIES } from '../../mask/countries.js';
import { note } from '../terminal.js';
import type { Dialogue } from './dialogue.js';
import { configOf, type Draft, proposedStations, uplinksOf } from './draft.js';
import { type InitFlags, OUTPUT_KINDS } from './flags.js';
import { addFlaggedOutputs, askOutputs } from './outputs.js';
import { askReceiver, survey, tryReceiver } from './receiver.js';
import { askStations, stationsFrom } from './stations.js';

/** Returns whether the receiver is known to work. */
async function settleReceiver(dialogue: Dialogue, draft: Draft, flags: InitFlags): Promise<boolean> {
  for (let given: InitFlags | undefined = flags; ; given = undefined) {
    if (given?.device === undefined)
      Object.assign(draft, { source: undefined }, await askReceiver(dialogue, given?.receiver));
    if (!flags.try) return false;
    try {
      await tryReceiver(draft);
      return true;
    } catch (error) {
      note(`The receiver does not open: ${messageOf(error)}`);
      if (!(await dialogue.confirm('Try again', true))) return false;
    }
  }
}

async function askSite(dialogue: Dialogue, draft: Draft, flags: InitFlags): Promise<void> {
  const readId = (id: string): string => configOf({ ...draft, id }).identity.given;
  if (flags.id === undefined)
    draft.id = await dialogue.ask("This probe's id, unique in your fleet", readId, { fallback: draft.id });
  if (flags.country === undefined) {
    const country = await dialogue.choose('Country', [...Object.keys(COUNTRIES), 'other']);
    draft.country = country === 'other' ? undefined : country;
  }
  const doesOpen = await settleReceiver(dialogue, draft, flags);
  if (!(flags.survey ?? (doesOpen && (await dialogue.confirm('Survey the cells that it hears', true))))) return;
  try {
    draft.surveyed = await survey(draft, typeof flags.survey === 'string' ? flags.survey : undefined);
  } catch (error) {
    note(messageOf(error).replace(/, or leave out --survey.*/, '.'));
  }
}

export const hasAnswers = (flags: InitFlags): boolean =>
  [flags.station, flags.device, flags.watch || undefined, ...OUTPUT_KINDS.map((kind) => flags[kind])].some(
    (value) => value !== undefined,
  );

/** Fills in the draft. `keepsExamples` leaves the template's stations as they are, with its example of an EIRP. */
export async function interview(
  draft: Draft,
  flags: InitFlags,
  dialogue: Dialogue | undefined,
  keepsExamples: boolean,
): Promise<void> {
  // A fault in a flag is told before anything takes time.
  configOf(draft);
  if (flags.station && (flags.country || !dialogue)) stationsFrom(flags.station, draft);
  if (dialogue) await askSite(dialogue, draft, flags);
  else {
    if (flags.try && hasAnswers(flags))
      await tryReceiver(draft).catch((error) => {
        error.message = `the receiver does not open, so nothing was written. To go on without it, add --no-try.\n${error.message}`;
        throw error;
      });
    if (flags.survey) draft.surveyed = await survey(draft, flags.survey === true ? undefined : flags.survey);
  }
  if (keepsExamples) return;
  const stations = flags.station
    ? stationsFrom(flags.station, draft)
    : dialogue && (await askStations(dialogue, draft));
  draft.stations = stations?.length ? stations : proposedStations(draft);
  const uplinks = uplinksOf(draft);
  const isOffered = dialogue && draft.surveyed && uplinks.length > 0;
  if (
    flags.watch ??
    (isOffered &&
      (await dialogue.confirm(`Also watch their uplinks for interference, ${uplinks.join(' and ')} MHz`, true)))
  )
    draft.watch = uplinks;
  await addFlaggedOutputs(draft, flags, dialogue);
  if (dialogue && OUTPUT_KINDS.every((kind) => !flags[kind])) await askOutputs(dialogue, draft, flags);
}
