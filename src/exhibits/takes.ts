// A live receiver's takes as SigMF captures, and the tally that they give.
import { z } from 'zod';
import { isSpoiled } from '../dsp/damage/damage.js';
import { DwellAnalyzer, mergeDwells, SUBBAND_BINS } from '../dsp/dwell.js';
import type { EngineName } from '../dsp/engines.js';
import { KERNEL_FORMATS, SAMPLE_BYTES } from '../dsp/samples.js';
import { InputError } from '../errors.js';
import { LIMITS } from '../formats/limits.js';
import { FrameTallier } from '../measurement/frame-tallier.js';
import type { Observation } from '../measurement/observation.js';
import { spectrumSums } from '../measurement/spectrum-sums.js';
import { isOverloaded } from '../measurement/stitching/passband.js';
import type { ScaledDwell } from '../measurement/stitching/segment.js';
import { stitch } from '../measurement/stitching/stitch.js';
import { type SweepFacts, TAKE_USES, type Take, type TakeFacts } from '../measurement/take.js';
import { type Layout, noTally, Tallier, tallyFrames, tallySpectrum } from '../measurement/tallier.js';
import { addTallies, type Tally } from '../measurement/tally.js';
import { span, widthHz } from '../units.js';
import { type Bundle, type BundleFile, contentOf, sizeOf } from './bundle.js';
import type { RecordingFacts } from './finding.js';
import { hz, parseAs } from './shapes.js';

/** Our fields of a capture. */
const FIELDS = {
  use: 'bemwatch:use',
  step: 'bemwatch:step',
  round: 'bemwatch:round',
  scale: 'bemwatch:scale',
  gainVariance: 'bemwatch:gain_variance',
  unknownSteps: 'bemwatch:unknown_steps',
  noisePerHz: 'bemwatch:noise_per_hz',
  measuredNoisePerHz: 'bemwatch:measured_noise_per_hz',
  distorted: 'bemwatch:distorted',
} as const satisfies Record<keyof TakeFacts, string>;

const NAMES = Object.keys(FIELDS) as (keyof TakeFacts)[];

export const captureFields = (take: TakeFacts, number: number): Record<string, unknown> => ({
  'bemwatch:take': number,
  ...Object.fromEntries(NAMES.map((name) => [FIELDS[name], take[name]])),
});

const parts = z.array(z.number()).min(1).max(4096);
const metaShape = z.object({
  global: z.object({
    'core:datatype': z.enum(KERNEL_FORMATS),
    'core:sample_rate': z.number().min(1e5).max(1e9),
    'bemwatch:full_scale': z.number().positive().optional(),
    'bemwatch:rail': z.number().positive().optional(),
    'bemwatch:gain_db': z.number(),
  }),
  captures: z
    .array(
      z.object({
        'core:sample_start': z.int().min(0),
        'core:frequency': hz,
        'bemwatch:take': z.int(),
        [FIELDS.use]: z.enum(TAKE_USES),
        [FIELDS.step]: z.enum(['lower', 'higher']).optional(),
        [FIELDS.round]: z.int().optional(),
        [FIELDS.scale]: z.number().positive(),
        [FIELDS.gainVariance]: z.number(),
        [FIELDS.unknownSteps]: z.number(),
        [FIELDS.noisePerHz]: parts,
        [FIELDS.measuredNoisePerHz]: parts,
        [FIELDS.distorted]: parts.optional(),
      }),
    )
    .max(10_000),
});

type Listed = Omit<Take, 'bytes' | 'fullScale'> & { number: number; file: BundleFile; fullScale?: number };

/** In the order in which they were taken. */
async function listTakes(bundle: Bundle, recordings: readonly RecordingFacts[]): Promise<Listed[]> {
  const all: Listed[] = [];
  for (const { name } of recordings) {
    const [metaName, data] = [`${name}.sigmf-meta`, bundle.get(`${name}.sigmf-data`)];
    const { global, captures } = parseAs(
      metaShape,
      JSON.parse((await contentOf(bundle, metaName)).toString()),
      metaName,
    );
    if (!data || Buffer.isBuffer(data)) throw new InputError(`${name}.sigmf-data is missing`);
    const format = global['core:datatype'];
    const starts = [...captures.map((capture) => capture['core:sample_start'] * SAMPLE_BYTES[format]), sizeOf(data)];
    if (starts[0] !== 0 || starts.some((start, at) => start <= starts[at - 1]))
      throw new InputError(`${metaName}: its captures do not cover the samples in order`);
    for (const [at, capture] of captures.entries())
      all.push({
        ...(Object.fromEntries(NAMES.map((key) => [key, capture[FIELDS[key]]])) as unknown as TakeFacts),
        format,
        number: capture['bemwatch:take'],
        centerHz: capture['core:frequency'],
        sampleRateHz: global['core:sample_rate'],
        fullScale: global['bemwatch:full_scale'],
        rail: global['bemwatch:rail'],
        gainDb: global['bemwatch:gain_db'],
        file: { ...data, offset: data.offset + starts[at], bytes: starts[at + 1] - starts[at] },
      });
  }
  return all.sort((a, b) => a.number - b.number);
}

/** The value of the part that a frequency lies in. */
const partAt = ({ centerHz, sampleRateHz }: Listed, values: readonly number[], hz: number): number =>
  values[Math.max(0, Math.min(values.length - 1, Math.floor(((hz - centerHz) / sampleRateHz + 0.5) * values.length)))];

/** The short-time powers that are kept of one tuning. */
const MOST_SLICES = 512;

interface TakeOptions extends Pick<Observation, 'dbmOffsetDb'> {
  engine?: EngineName;
  /** Awaited between the parts of the work. */
  turn(): unknown;
}

/** Goes the way that a live cycle goes, but remembers nothing of earlier cycles. */
export async function tallyTakes(
  bundle: Bundle,
  recordings: readonly RecordingFacts[],
  { traits, range, fftSize }: SweepFacts,
  layout: Layout,
  { engine, dbmOffsetDb, turn }: TakeOptions,
): Promise<Tally> {
  const takes = await listTakes(bundle, recordings);
  const [{ format, sampleRateHz, fullScale: stated, rail }] = takes;
  const binHz = sampleRateHz / fftSize;
  const tuned = span(takes.map(({ centerHz }) => ({ lowHz: centerHz, highHz: centerHz })));
  if (
    takes.some((one) => one.format !== format || one.sampleRateHz !== sampleRateHz) ||
    widthHz(tuned) / binHz > LIMITS.bins
  )
    throw new InputError('the recordings are not those of one sweep');
  const analyzer = new DwellAnalyzer({
    format,
    sampleRateHz,
    fullScale: stated,
    rail,
    fftSize,
    maxSlices: MOST_SLICES,
    engine,
  });
  const tallier = new Tallier(engine);
  tallier.nextCycle(layout);
  const swept = new Map<string, ScaledDwell>();
  const rounds = new Map<number | undefined, Record<'lower' | 'higher', ScaledDwell[]>>();
  const images = new Map<string, Float64Array | undefined>();
  let [tally, spanS] = [noTally(), 0];

  for (const take of takes) {
    const { use, centerHz, gainDb, scale, step, distorted } = take;
    const bytes = await contentOf(new Map([['a take', take.file]]), 'a take');
    const setting = `${centerHz} ${gainDb}`;
    const isSpectrum = use === 'spectrum' || use === 'step';
    Object.assign(analyzer, {
      measureImages: isSpectrum && !images.has(setting),
      keepS: bytes.length / SAMPLE_BYTES[format] / sampleRateHz,
    });
    spanS += analyzer.keepS;
    analyzer.welch.push(bytes);
    const { runs: [run] = [], ...dwell } = analyzer.finish(centerHz);
    await turn();
    if (dwell.frames === 0 || (isSpoiled(dwell) && !isOverloaded(dwell))) continue;
    const measuredPerHz = (hz: number): number => partAt(take, take.measuredNoisePerHz, hz);
    if (isSpectrum) {
      if (!images.has(setting)) images.set(setting, dwell.imageRatio);
      const scaled: ScaledDwell = {
        ...{ scale, measuredPerHz, gainVariance: take.gainVariance, unknownSteps: take.unknownSteps },
        dwell: { ...dwell, imageRatio: images.get(setting) },
        noise: (bin) => binHz * partAt(take, take.noisePerHz, centerHz + (bin + 0.5 - fftSize / 2) * binHz),
        distorted: distorted?.length === fftSize / SUBBAND_BINS ? Float64Array.from(distorted) : undefined,
      };
      if (use === 'step') {
        const sides = rounds.get(take.round) ?? { lower: [], higher: [] };
        sides[step ?? 'lower'].push(scaled);
        rounds.set(take.round, sides);
        continue;
      }
      const key = `${setting} ${isOverloaded(dwell)}`;
      const before = swept.get(key)?.dwell;
      swept.set(key, before ? { ...scaled, dwell: mergeDwells(before, scaled.dwell, MOST_SLICES) } : scaled);
    } else if (run) {
      const noisePerHz = (hz: number): number => scale * measuredPerHz(hz);
      const snapshot = {
        ...run,
        usableShare: traits.usableShare,
        scale,
        step,
        noisePerHz,
        isClipped: isOverloaded(dwell),
      };
      if (use === 'frames' && !snapshot.isClipped) {
        const frames = new FrameTallier(snapshot, { ...layout, scale, engine });
        frames.push(run.bytes);
        tally = addTallies(tally, tallyFrames(snapshot, { frames: frames.finish() }));
      }
      for (const part of use === 'cells'
        ? tallier.parts(snapshot, { cells: step === 'higher' ? [] : undefined })
        : []) {
        tally = addTallies(tally, part);
        await turn();
      }
    }
  }

  const { observation, aliases } = stitch([...swept.values()], { traits, range });
  for (const sides of [...rounds.values()].filter(
    ({ lower, higher }) => lower.length > 0 && lower.length === higher.length,
  )) {
    const [lower, higher] = [sides.lower, sides.higher].map((dwells) =>
      spectrumSums(stitch(dwells, { traits: { ...traits, planned: true }, aliases }).observation),
    );
    const ratio = Math.min(...sides.lower.map(({ scale }, at) => scale / sides.higher[at].scale));
    const steps = new Map([[`${lower.lowHz} ${higher.lowHz}`, { lower, higher, ratio }]]);
    tally = addTallies(tally, { ...noTally(), steps });
    await turn();
  }
  return addTallies(tallySpectrum({ ...observation, dbmOffsetDb }, layout, spanS), tally);
}
