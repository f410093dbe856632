import { z } from 'zod';
import { DEFAULT_UNCERTAINTY_DB, DISTRIBUTIONS } from '../measurement/uncertainty.js';
import { MHZ, parseRange, widthHz } from '../units.js';
import { httpKeys } from './http-schema.js';
import { alertSchema, heartbeatSchema, influxSchema } from './output-schema.js';
import { sourceSchema } from './source-schema.js';
import { stationsSchema } from './station-schema.js';
import {
  bytes,
  dbm,
  decibels,
  duration,
  flag,
  name,
  number,
  oneOrMore,
  parsed,
  range,
  section,
  text,
  whole,
} from './values.js';

const DAY_S = 86_400;

/** Decibels, the path of a table, or a table in place such as `{ 700: 1.2, 800: 1.4 }`. */
const correction = z.union([z.number(), z.string(), z.record(z.string(), decibels(-200, 200))], {
  error: 'must be decibels, a file or a table',
});

export const configSchema = section({
  probe: section({
    id: name
      .optional()
      .describe(
        "Tells this probe's data from others'. By default the host's name, made unique if it is one like raspberrypi.",
      ),
    name: name.optional().describe('Shown beside the id.'),
    latitude: number(-90, 90).optional().describe('In degrees, for the map and for stations.within.'),
    longitude: number(-180, 180).optional().describe('In degrees.'),
  }).prefault({}),
  dataDir: text.default('data').describe('Holds the journal, the exhibits, the signing key and the calibration.'),
  source: sourceSchema.describe('A receiver, a file or the simulator.'),
  scan: section({
    range: range.optional().describe("By default the stations' masks, as far as the receiver reaches."),
    period: duration(0.001, DAY_S).default(10).describe('One cycle: sweeps are averaged this long, then judged.'),
    confirm: flag.default(true).describe('Check each finding at another tuning and gain before it stands.'),
  }).prefault({}),
  plan: section({
    country: text
      .optional()
      .describe("A preset of operators' names and national options: BE, DE, DK, FI, FR, IT or NL."),
    sdl: range.optional().describe('Supplemental downlink in the duplex gap, such as 738-758.'),
    ppdr: oneOrMore(parsed('698-703', (value) => value.split(',').map(parseRange)))
      .transform((lists) => lists.flat())
      .optional()
      .describe('Public safety uplinks, such as 698-703. Their downlinks lie 55 MHz higher.'),
    m2m: flag.optional().describe('Machine-to-machine in 733-736 and 788-791 MHz.'),
    narrowband: flag.optional().describe('Apply the 200 kHz rows in those two ranges. Needs PPDR or M2M there.'),
    pmse: flag
      .optional()
      .describe(
        'Wireless audio in the lower guard band and the duplex gap. It changes no limit, only who else may be there.',
      ),
    dtt: flag.optional().describe('false: television is not protected, which drops tables 8 and 12.'),
    inBlockLimit: dbm(-100, 200, 5e6).optional().describe('For the 700 MHz band.'),
    band1500: range.optional().describe('The part of the 1.5 GHz band that is in use.'),
  }).prefault({}),
  uncertainty: z
    .union([
      decibels(0, 30),
      z
        .array(
          section({
            name: name.describe('Reports list each component by it.'),
            db: decibels(0, 30).describe('For k = 2 if it is normal, and else the half-width.'),
            distribution: z
              .enum(DISTRIBUTIONS)
              .default('normal')
              .describe('U is twice the root of the sum of the variances.'),
          }),
        )
        .min(1),
    ])
    .default(DEFAULT_UNCERTAINTY_DB)
    .describe('Decibels, or a budget of components.'),
  linearity: decibels(0, 150)
    .optional()
    .describe(
      "How far under a lone carrier the receiver's own shoulders lie, in dB. For a file, or with scan.confirm off. By default 40, or 60 for an analyser's trace.",
    ),
  chain: section({
    antennaFactor: correction.optional().describe('In dB/m.'),
    antennaGain: correction.optional().describe('In dBi.'),
    cable: oneOrMore(correction).optional().describe('Its loss: decibels, a table or a file.'),
    filter: oneOrMore(correction).optional().describe('Its loss.'),
    attenuator: oneOrMore(correction).optional().describe('Its loss.'),
    amplifier: oneOrMore(correction).optional().describe('Its gain.'),
  }).prefault({}),
  calibration: section({
    dbmOffset: decibels(-300, 300)
      .optional()
      .describe('What to add to a level to get dBm at the input, if that is known from elsewhere.'),
  }).prefault({}),
  stations: stationsSchema.optional(),
  watch: z
    .array(
      section({
        id: name
          .refine((id) => !id.startsWith('('), 'must not begin with a bracket')
          .describe('Names it in incidents and points.'),
        range: range
          .refine((one) => widthHz(one) <= 200 * MHZ, 'must be at most 200 MHz wide')
          .describe('At most 200 MHz wide.'),
        rise: decibels(2, 60).default(6).describe('So far over what was learnt is interference.'),
        learn: duration(0.001, 30 * DAY_S)
          .default(3600)
          .describe('For so long the floor is learnt first.'),
      }),
    )
    .max(8)
    .default([])
    .describe('Ranges to watch for interference. With any, stations may be left out.'),
  incidents: section({
    openAfter: whole(1, 100_000).default(3).describe('Cycles with a finding before an incident opens.'),
    closeAfter: whole(1, 100_000)
      .default(6)
      .describe('Clean cycles before it resolves. An inconclusive cycle does not count.'),
    recurWithin: duration(0, 30 * DAY_S)
      .default(3600)
      .describe('What keeps coming back within this time stays one incident.'),
    worseBy: decibels(1, 100).default(6).describe('An emission that has grown by this much is alerted again.'),
    remindAfter: duration(0.01, 365 * DAY_S)
      .optional()
      .describe('Repeat the alert this often while an incident is open and not acknowledged.'),
  }).prefault({}),
  storage: section({
    keepCycles: duration(1, 36_500 * DAY_S)
      .default(30 * DAY_S)
      .describe('Older cycles are thinned to hourly summaries.'),
    keepHistory: duration(1, 36_500 * DAY_S)
      .default(730 * DAY_S)
      .describe('For summaries and resolved incidents.'),
    maxSize: bytes
      .default(2e9)
      .describe(
        'Over this, cycles go first, then unsent points, summaries, resolved incidents, and last unsent alerts.',
      ),
    minFree: bytes
      .default(2e8)
      .describe('With less free on the disk, the probe raises an incident and the journal stops growing.'),
  }).prefault({}),
  influx: influxSchema.optional().describe('Where points go.'),
  alerts: z.array(alertSchema).default([]).describe('Where alerts go.'),
  heartbeat: heartbeatSchema.optional().describe('Tells another service that the probe lives.'),
  http: section({
    ...httpKeys(8687),
    enabled: flag.default(true).describe('false serves no page and no API.'),
  }).prefault({}),
});

export type ConfigFile = z.output<typeof configSchema>;

export function configJsonSchema(): object {
  return { title: 'bemwatch configuration', ...z.toJSONSchema(configSchema, { io: 'input', target: 'draft-7' }) };
}
