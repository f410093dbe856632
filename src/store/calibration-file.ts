import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../errors.js';
import { readTextFile } from '../formats/text/decode.js';
import type { Calibration } from '../measurement/calibration.js';

const FORMAT = 1;

const dated = { measuredAt: z.iso.datetime(), expiresAt: z.iso.datetime() };

const fileSchema = z.object({
  format: z.literal(FORMAT),
  calibrations: z.array(
    z.object({
      key: z.string(),
      noise: z
        .object({
          ...dated,
          floors: z.array(
            z.object({
              gainDb: z.number(),
              lowHz: z.number(),
              stepHz: z.number().positive(),
              dbfsPerHz: z.array(z.number().nullable()),
            }),
          ),
          spursHz: z.array(z.number()),
        })
        .optional(),
      level: z
        .object({
          ...dated,
          gainDb: z.number(),
          offsets: z.array(z.object({ hz: z.number(), db: z.number() })).min(1),
          gains: z.array(z.object({ setting: z.number(), gainDb: z.number() })).optional(),
        })
        .optional(),
    }),
  ),
});

export const calibrationPath = (dataDir: string): string => join(dataDir, 'calibration.json');

export function readCalibrations(dataDir: string): Calibration[] {
  const path = calibrationPath(dataDir);
  if (!existsSync(path)) return [];
  let json: unknown;
  try {
    json = JSON.parse(readTextFile(path));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  const { data } = fileSchema.safeParse(json);
  if (data) return data.calibrations;
  const isNewer = Object(json).format > FORMAT;
  throw new InputError(
    `${path}: ${isNewer ? 'it was written by a newer bemwatch. Upgrade' : 'it is damaged. Move it away and run bemwatch calibrate again'}`,
  );
}

/** Replaces the calibration with the same key and keeps the others. A power cut leaves the old file or the new. */
export function saveCalibration(dataDir: string, calibration: Calibration): void {
  const path = calibrationPath(dataDir);
  const calibrations = [...readCalibrations(dataDir).filter(({ key }) => key !== calibration.key), calibration];
  writeFileSync(`${path}.new`, `${JSON.stringify({ format: FORMAT, calibrations })}\n`, { flush: true });
  renameSync(`${path}.new`, path);
}
