// What was found wrong with a stream of samples: plain counts and places, which add up.

/**
 * - `filled`: a run of zeros, or of one held value, where the receiver's noise allows none.
 * - `clicks`: brief breaks that cover the whole band.
 * - `scrambled`: bytes that are no longer samples.
 * - `clipped`: values that pile up at a level other than the converter's rail.
 * - `retuned`, `swapped`, `gain`: the whole spectrum moves, is mirrored or changes level, and stays so.
 */
const DAMAGE_KINDS = ['filled', 'clicks', 'scrambled', 'clipped', 'retuned', 'swapped', 'gain'] as const;
export type DamageKind = (typeof DAMAGE_KINDS)[number];

/** After one of these, nothing shows which side of it has the tuning and the gain that were stated. */
const JUMPS: readonly DamageKind[] = ['retuned', 'swapped', 'gain'];

/** A busy spectrum hides clicks. With so many found, in this share of the slices, the others cannot be called sound. */
const RIDDLED = { clicks: 24, share: 0.15 };

export interface Sighting {
  /** Samples for `filled`, `scrambled` and `clipped`; otherwise events. */
  count: number;
  /** From the start of the recording, or of a live dwell. */
  firstS: number;
  lastS: number;
  /** The lowest and the highest tuning that had it. */
  lowHz: number;
  highHz: number;
  /** Of the first: a pile's level as a share of full scale, a retune in hertz, a step of gain in decibels. */
  size?: number;
}

export interface Damage {
  found: Partial<Record<DamageKind, Sighting>>;
  /** The samples of the slices that no accusation may rest on. */
  leftOutSamples: number;
  /** Those of them in slices that hold some signal. They tell how densely the damage lies. */
  brokenSamples: number;
}

export const noDamage = (): Damage => ({ found: {}, leftOutSamples: 0, brokenSamples: 0 });

export function addSightings(a: Sighting | undefined, b: Sighting): Sighting {
  if (!a) return b;
  return {
    ...(b.firstS < a.firstS ? b : a),
    count: a.count + b.count,
    lastS: Math.max(a.lastS, b.lastS),
    lowHz: Math.min(a.lowHz, b.lowHz),
    highHz: Math.max(a.highHz, b.highHz),
  };
}

/** Nothing stands for no damage. */
export function addDamage(a: Damage | undefined, b: Damage | undefined): Damage | undefined {
  if (!a || !b) return a ?? b;
  const found = { ...a.found };
  for (const kind of kindsOf(b)) found[kind] = addSightings(found[kind], b.found[kind] as Sighting);
  return {
    found,
    leftOutSamples: a.leftOutSamples + b.leftOutSamples,
    brokenSamples: a.brokenSamples + b.brokenSamples,
  };
}

export const kindsOf = ({ found }: Damage): DamageKind[] => DAMAGE_KINDS.filter((kind) => found[kind]);

export const hasJump = ({ found }: Damage): boolean => JUMPS.some((kind) => found[kind]);

/** Whether no part can be judged. Where many slices are broken, the others are likely to hold damage that was missed. */
export function isSpoiled({ damage, samples }: { damage?: Damage; samples: number }): boolean {
  if (!damage) return false;
  const { found, brokenSamples, leftOutSamples } = damage;
  const isRiddled = (found.clicks?.count ?? 0) >= RIDDLED.clicks && brokenSamples > RIDDLED.share * samples;
  return hasJump(damage) || isRiddled || brokenSamples >= samples - leftOutSamples;
}

/** The damage of a tuning, with all of its samples left out if none can be judged. */
export function damageOf(tuning: { damage?: Damage; samples: number }): Damage | undefined {
  return tuning.damage && isSpoiled(tuning) ? { ...tuning.damage, leftOutSamples: tuning.samples } : tuning.damage;
}
