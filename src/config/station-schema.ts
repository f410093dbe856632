import { z } from 'zod';
import { HIGHEST_PCI } from '../cells/cell.js';
import { parseEirpDbm } from '../formats/tables/power.js';
import { decibels, flag, name, number, parsed, range, section, whole, within } from './values.js';

export const stationSchema = section({
  id: name,
  name: name.optional().describe("Shown beside the id. By default the operator in the country's preset."),
  block: range.describe('The licensed block, not the carrier.'),
  eirp: parsed('60', (value) => within(parseEirpDbm(value, 'dBm EIRP'), -50, 100, ' dBm'))
    .optional()
    .describe('Mean EIRP per antenna over the block at full load: dBm, or as in "28 dBW ERP".'),
  distance: number(0.1, 1e6)
    .optional()
    .describe('Metres of free line of sight. Needs a calibration and an antenna in chain.'),
  couplingLoss: decibels(-50, 250)
    .optional()
    .describe("From the station's EIRP to the chain's input, in dB. Needs a calibration."),
  offset: decibels(-300, 300).optional().describe('What to add to the measured level to get EIRP in dBm.'),
  antennas: whole(1, 256).default(1),
  pci: whole(0, HIGHEST_PCI)
    .optional()
    .describe("The station's cell, where several share its block. By default the strongest."),
  fullLoad: flag.default(false).describe('The station was at full load when the recording or trace was taken.'),
  conducted: flag.default(false).describe("The input holds this station's signal alone."),
  terminal: flag.default(false),
  duplexGap: flag.default(false).describe('Apply table 11 to a terminal.'),
  tolerance: decibels(-100, 100).optional().describe("Added to a terminal's in-block limit; up to 2 dB."),
  limits: z
    .array(section({ range, limit: decibels(-150, 100) }))
    .default([])
    .describe('Limits that a licence has agreed, in dBm.'),
});

export type StationConfig = z.output<typeof stationSchema>;
