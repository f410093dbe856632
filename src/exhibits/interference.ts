// An exhibit of an interferer: its samples, what was learnt, and what the one shows over the other.
import { z } from 'zod';
import type { Evidence, ExhibitSummary } from '../incidents/evidence.js';
import { readOnce } from '../recordings/recording-reader.js';
import { formatRange } from '../units.js';
import { VERSION } from '../version.js';
import { type Floors, floorsOf } from '../watch/floors.js';
import { type Comparison, type Interference, interferenceIn } from '../watch/interference.js';
import { type Bundle, FILES, filesIn } from './bundle.js';
import { FINDING_FORMAT, recordings, type SampleFacts } from './finding.js';
import type { SigningKey } from './key.js';
import { type Computing, withRecording } from './recompute.js';
import { type Sampled, type Writing, writeSamples } from './samples.js';
import { finished, seal } from './seal.js';
import { hz, parseAs, range } from './shapes.js';

export interface WatchExhibit extends Pick<Evidence, 'time' | 'probe' | 'receiver' | 'clock' | 'simulated'> {
  format: number;
  version: string;
  unit: string;
  watch: Comparison;
  incident: { id: string; number: number };
  samples: SampleFacts | null;
  restsOn: ExhibitSummary['restsOn'];
  /** Those of the samples, or else the probe's own. */
  floors: Floors;
  interference: Interference[];
  /** It judges no mask. */
  windows: [];
}

export const isWatchExhibit = (finding: object): finding is WatchExhibit => 'watch' in finding;

const floors = z.object({
  stepHz: hz.min(1),
  db: z.record(z.string().regex(/^\d+$/), z.number()),
  lines: z.array(z.object({ hz, widthHz: hz, powerDb: z.number(), overDb: z.number(), share: z.number() })).max(10_000),
});

const terms = z.looseObject({
  format: z.literal(FINDING_FORMAT, 'it was written by a newer bemwatch. Upgrade'),
  watch: z.object({ range, riseDb: z.number(), learnt: floors, offsetDb: z.number(), lessGainDb: z.number() }),
  samples: z.looseObject({ recordings: recordings.length(1) }).nullable(),
  restsOn: z.enum(['samples', 'sums']),
  floors,
  interference: z.array(z.looseObject({})),
});

const floorsIn = (bundle: Bundle, { recordings: [{ name }] }: SampleFacts, computing: Computing): Promise<Floors> =>
  withRecording(bundle, name, async (recording) => floorsOf((await readOnce(recording, computing)).observation));

interface Commission extends Computing {
  about: Omit<WatchExhibit, 'format' | 'version' | 'samples' | 'restsOn' | 'interference' | 'windows'>;
  key: SigningKey;
  sampled: Sampled | undefined;
  writing: Writing | undefined;
  shows(found: Interference[]): boolean;
}

/** It rests on its samples if they show the interferer. One that pauses may have done so just then. */
export async function makeWatchExhibit(
  commission: Commission,
): Promise<{ bundle: Bundle; sha512: string; finding: WatchExhibit }> {
  const { sampled, writing, key, shows } = commission;
  const about: Commission['about'] = JSON.parse(JSON.stringify(commission.about));
  const { samples = null } = sampled && writing ? await writeSamples(sampled, writing) : {};
  const bundle: Bundle = writing ? filesIn(writing.folder) : new Map();
  const own = samples && (await floorsIn(bundle, samples, commission));
  const floors = own && shows(interferenceIn(own, about.watch)) ? own : about.floors;
  const finding: WatchExhibit = {
    ...{ format: FINDING_FORMAT, version: VERSION, interference: interferenceIn(floors, about.watch), windows: [] },
    ...about,
    ...{ samples, floors, restsOn: floors === own ? 'samples' : 'sums' },
  };
  bundle.set(FILES.finding, Buffer.from(`${JSON.stringify(finding)}\n`));
  return { bundle, finding, sha512: await finished(seal(bundle, key)) };
}

/** Its figures are given to 0.1 dB, which two engines can round either way. */
const TOLERANCE = { levelDb: 0.11, riseDb: 0.11, share: 0.02, lowHz: 200, highHz: 200 };

/** What it shows when computed again, and how that differs from what it states. */
export async function recomputed(
  bundle: Bundle,
  finding: WatchExhibit,
  computing: Computing,
): Promise<{ found: Interference[]; faults: string[] }> {
  parseAs(terms, finding, FILES.finding);
  const { samples, restsOn, watch, interference: stated } = finding;
  if (restsOn === 'samples' && !samples) throw new Error('it holds no samples');
  const found = interferenceIn(
    samples && restsOn === 'samples' ? await floorsIn(bundle, samples, computing) : finding.floors,
    watch,
  );
  const isAlike = (one: Interference, at: number): boolean =>
    one.kind === stated[at].kind &&
    Object.entries(TOLERANCE).every(
      ([key, most]) => Math.abs(one[key as keyof typeof TOLERANCE] - stated[at][key as keyof typeof TOLERANCE]) <= most,
    );
  const isSame = found.length === stated.length && found.every(isAlike);
  return {
    found,
    faults: isSame
      ? []
      : [`its ${restsOn} do not give the interference that it states in ${formatRange(watch.range)} MHz`],
  };
}
