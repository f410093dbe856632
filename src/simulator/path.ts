// The ways from an antenna to the probe.
import { sum } from '../dsp/statistics.js';
import { fromDb } from '../units.js';
import { fillNoise } from './chance.js';

interface Ray {
  delayS: number;
  re: number;
  im: number;
}

/** Delays in nanoseconds and mean powers in dB (TS 36.104, tables B.2-2 to B.2-4). */
const PROFILES = {
  epa: { ns: [0, 30, 70, 90, 110, 190, 410], db: [0, -1, -2, -3, -8, -17.2, -20.8] },
  eva: { ns: [0, 30, 150, 310, 370, 710, 1090, 1730, 2510], db: [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9] },
  etu: { ns: [0, 50, 120, 200, 230, 500, 1600, 2300, 5000], db: [-1, -1, -1, 0, 0, 0, -3, -5, -7] },
};

export interface PathModel {
  /** What is scattered. Left out, nothing is. */
  profile?: keyof typeof PROFILES;
  /** A line of sight that is this much stronger than what is scattered. Left out, there is none. */
  riceDb?: number;
  /** A reflection from the ground, relative to the line of sight. */
  echo?: { db: number; delayS: number };
}

/** One antenna's rays. Their powers sum to 1 on average. */
export function drawRays({ profile, riceDb, echo }: PathModel, random: () => number): Ray[] {
  const direct = profile ? (riceDb === undefined ? 0 : fromDb(riceDb)) : 1;
  const fixed = [
    { delayS: 0, power: direct },
    ...(echo ? [{ delayS: echo.delayS, power: direct * fromDb(echo.db) }] : []),
  ];
  const total = sum(fixed.map(({ power }) => power)) + (profile ? 1 : 0);
  const rays = fixed.map(({ delayS, power }) => {
    const [angle, size] = [2 * Math.PI * random(), Math.sqrt(power / total)];
    return { delayS, re: size * Math.cos(angle), im: size * Math.sin(angle) };
  });
  const { ns = [], db = [] } = profile ? PROFILES[profile] : {};
  for (const [index, delayNs] of ns.entries()) {
    const [re, im] = fillNoise(new Float32Array(2), random, fromDb(db[index]) / sum(db.map(fromDb)) / total);
    rays.push({ delayS: delayNs / 1e9, re, im });
  }
  return rays;
}

/** The complex gain at an offset from the carrier. */
export function gainOf(rays: readonly Ray[], offsetHz: number): [re: number, im: number] {
  const gain: [number, number] = [0, 0];
  for (const { delayS, re, im } of rays) {
    const cos = Math.cos(2 * Math.PI * offsetHz * delayS);
    const sin = Math.sin(2 * Math.PI * offsetHz * delayS);
    gain[0] += re * cos + im * sin;
    gain[1] += im * cos - re * sin;
  }
  return gain;
}
