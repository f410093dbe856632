import { z } from 'zod';
import { HIGHEST_PCI } from '../cells/cell.js';
import { LIMITS } from '../formats/limits.js';
import { FIELD_NAMES } from '../formats/tables/station-columns.js';
import { POINT_IS_DECIMAL } from '../numbers.js';
import { parseDistanceM, parsePower, within } from '../quantities.js';
import { parseNumber } from '../units.js';
import { dbm, decibels, flag, name, oneOrMore, parsed, range, section, text, whole } from './values.js';

/** As a program prints 25.125 m. A person's 2.400 or 12.500 may have a thousands mark. */
const COMPUTED_METRES = /^\d\d\.\d\d[1-9]$/;

const metres = parsed('850 m', (value) =>
  within(parseDistanceM(value, { marks: COMPUTED_METRES.test(value) ? POINT_IS_DECIMAL : {} }), 0.1, 1e6, ' m'),
);

const degrees = parsed('120', (value) => within(parseNumber(value.replace(/\s*(°|deg(rees)?)$/i, '')), 0, 360, '°'));

export const stationSchema = section({
  id: name.describe('Unique in the probe.'),
  name: name.optional().describe("Shown beside the id. By default its operator, or the one in the country's preset."),
  block: range.describe('The licensed block, not the carrier.'),
  mask: text.optional().describe("eu-700, eu-1500 or the path of a licence's file. By default the block chooses."),
  eirp: parsed('60', (value) => parsePower(value))
    .optional()
    .describe(
      'Mean EIRP per antenna over the block at full load: dBm, or as in "28 dBW ERP", "1 kW" or "57 dBm/5 MHz".',
    ),
  distance: metres.optional().describe('Metres of free line of sight. Needs a calibration and an antenna in chain.'),
  couplingLoss: decibels(-50, 250)
    .optional()
    .describe("From the station's EIRP to the chain's input, in dB. Needs a calibration."),
  offset: decibels(-300, 300).optional().describe('What to add to the measured level to get EIRP in dBm.'),
  antennas: whole(1, 256).default(1).describe('How many antennas the sector sends on.'),
  pci: whole(0, HIGHEST_PCI)
    .optional()
    .describe("The station's cell, where several share its block. By default the strongest."),
  fullLoad: flag.default(false).describe('The station was at full load when the recording or trace was taken.'),
  conducted: flag.default(false).describe("The input holds this station's signal alone."),
  antennaGain: decibels(-30, 60).optional().describe('In dBi. With conducted, for a limit at the antenna port.'),
  inBlockLimit: dbm(-100, 200, 5e6).optional().describe("Instead of the plan's."),
  terminal: flag.default(false).describe('It is a handset, under part C of the annex.'),
  duplexGap: flag.default(false).describe('Apply table 11 to a terminal.'),
  tolerance: decibels(-100, 100).optional().describe("Added to a terminal's in-block limit; up to 2 dB."),
  limits: z
    .array(
      section({ range: range.describe('It must cover whole windows.'), limit: dbm(-150, 100).describe('In dBm.') }),
    )
    .default([])
    .describe('Limits that a licence has agreed, in dBm.'),
  operator: name.optional().describe('This and the next five are for reports, and bear on no verdict.'),
  licence: name.optional().describe("The licence's number."),
  site: name.optional().describe("The site's name or number."),
  height: metres.optional().describe('Of the antenna, over the ground.'),
  azimuth: degrees.optional().describe('Of the antenna, in degrees clockwise from north.'),
  eirpSource: text.optional().describe('Where the figure for its EIRP comes from.'),
});

/** A station list, and which of its rows to watch. */
export const stationListSchema = section({
  file: text.describe('A CSV file.'),
  mask: text.optional().describe('For all of them.'),
  ids: oneOrMore(name).optional().describe('Only these stations.'),
  where: z
    .record(z.string(), oneOrMore(text))
    .optional()
    .describe('For each heading, the values that its cell may have.'),
  range: range.optional().describe('Only stations whose block lies in this range.'),
  within: metres.optional().describe('Only stations this near to probe.latitude and probe.longitude.'),
  columns: section(
    Object.fromEntries(FIELD_NAMES.map((field) => [field, text.optional().describe(`The heading for ${field}.`)])),
  )
    .optional()
    .describe('The heading of each column that is not found by itself.'),
});

export const stationsSchema = z
  .union([
    z
      .array(stationSchema)
      .min(1, 'must list a station')
      .max(
        LIMITS.configuredStations,
        `must list at most ${LIMITS.configuredStations} stations. Put more in a CSV file, and give its path`,
      ),
    z.string(),
    stationListSchema,
  ])
  .describe('A list, the path of a CSV file, or such a file with a choice of its rows.');

export type StationConfig = z.output<typeof stationSchema>;
