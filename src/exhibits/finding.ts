// finding.json: the verdicts, and all that is needed to compute them again.
import { z } from 'zod';
import type { Evidence, ExhibitSummary, StationFacts } from '../incidents/evidence.js';
import type { Repair } from '../incidents/repair.js';
import type { Mask } from '../mask/mask.js';
import type { Correction, ReceiveChain } from '../measurement/chain.js';
import type { SweepFacts } from '../measurement/take.js';
import type { Station, WindowResult } from '../verdict/types.js';
import { PLAIN_NAME } from './bundle.js';
import { edges, hz, isNarrow, parseAs, range } from './shapes.js';

/** Raise it when `verify` of an earlier release could not read the terms. */
export const FINDING_FORMAT = 1;

/** One SigMF recording of a bundle. */
export interface RecordingFacts {
  /** Of its two files, without their endings. */
  name: string;
  sha512: string;
  bytes: number;
  sampleRateHz: number;
  /** Those of its first capture. */
  centerHz: number;
  time: string | null;
}

export interface SampleFacts {
  /** The largest comes first. */
  recordings: RecordingFacts[];
  seconds: number;
  /** The receiver with its input terminated. */
  noise?: RecordingFacts;
  /** For a live receiver, whose recordings are takes. Without it there is one recording, read as `check` reads it. */
  sweep?: SweepFacts;
  /** What is assumed of a live receiver whose gain is not stepped. */
  linearityDb?: number;
  /** From dBFS to dBm at the input. */
  dbmOffset?: Correction;
}

/** All that the verdicts depend on, but for the samples and the sums themselves. */
export interface Terms {
  station: StationFacts;
  mask: Mask;
  /** One station of each other block, without its name. This station stands at `place` among them. */
  neighbours: Station[];
  place: number;
  uncertaintyDb: number;
  corrections: ReceiveChain;
  linearityDb?: number;
  samples: SampleFacts | null;
  /** What `windows` were computed from. */
  restsOn: ExhibitSummary['restsOn'];
}

export interface Exhibit extends Evidence, Terms {
  format: number;
  version: string;
  /** That of the working's powers. */
  unit: string;
  /** The SHA-256 of `mask` as compact JSON. */
  maskSha256: string;
  /** If it rests on sums: what its samples show on their own. */
  sampleWindows?: WindowResult[];
  /** What it shows, in words. */
  statement: string;
  repair?: Repair[];
  /** Missing for a recording that `check` has read. `earlier` are the incident's exhibits before this one. */
  incident?: Pick<ExhibitSummary, 'number' | 'cause' | 'attempt' | 'shows'> & { id: string; earlier: ExhibitSummary[] };
}

const number = z.number();
const correction = z.union([number, z.array(z.object({ hz, db: number }))]);

const ranges = z.array(range).max(500);

const mask = z.looseObject({
  block: range,
  terminal: z.boolean(),
  plan: z.looseObject({
    sdl: range.optional(),
    operators: z.array(z.looseObject(edges)).max(1000),
    band: z
      .looseObject({ own: ranges, downlinks: ranges, slots: ranges, examined: ranges, licensed: ranges })
      .optional(),
  }),
  windows: z
    .array(z.looseObject({ ...edges, bandwidthHz: hz.min(1), limitDbm: number.nullable() }).refine(isNarrow))
    .max(2000),
});

const judged = { method: z.looseObject({ type: z.enum(['relative', 'offset', 'couplingLoss', 'distance']) }) };
const recording = z.looseObject({ name: z.string().regex(PLAIN_NAME) });
export const recordings = z.array(recording);

const terms = z.looseObject({
  format: z.literal(FINDING_FORMAT, 'it was written by a newer bemwatch. Upgrade'),
  station: z.looseObject({ ...judged, block: range }),
  mask,
  neighbours: z.array(z.looseObject({ ...judged, mask })).max(100),
  place: z.int().min(0),
  uncertaintyDb: number,
  corrections: z.object({
    antennaFactor: correction.optional(),
    antennaGain: correction.optional(),
    losses: z.array(correction).max(100).optional(),
  }),
  linearityDb: number.optional(),
  samples: z
    .looseObject({
      recordings: recordings.min(1).max(150),
      noise: recording.optional(),
      sweep: z
        .object({
          range,
          fftSize: z.int().min(64).max(65_536),
          traits: z.looseObject({
            usableShare: number.min(0.1).max(1),
            tolerancePpm: number.min(0).max(1000),
            spursHz: z.array(hz).max(10_000),
          }),
        })
        .optional(),
      linearityDb: number.optional(),
      dbmOffset: correction.optional(),
    })
    .nullable(),
  restsOn: z.enum(['samples', 'sums']),
  windows: z.array(z.looseObject(edges)),
  sampleWindows: z.array(z.looseObject(edges)).optional(),
});

/** Checks what is computed with, and no more. */
export function checkedFinding(json: unknown): Exhibit {
  parseAs(terms, json, 'finding.json');
  return json as Exhibit;
}
