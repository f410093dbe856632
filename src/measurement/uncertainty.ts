/** Chosen: the expanded uncertainty of a set-up that has no budget of its own. */
export const DEFAULT_UNCERTAINTY_DB = 3;

/** An expanded uncertainty is so many standard deviations, and covers 95 % (GUM, 6.3.3). */
export const COVERAGE_FACTOR = 2;

/**
 * Derived from the normal distribution. A mean lies 3 standard errors out once in 700 times, and the guard band stands
 * behind that. Chance alone reaches 5 once in 3 million times, which is what it takes to say that an emission is there.
 */
export const SIGMAS = { bound: 3, chance: 5 };

/**
 * What turns a stated ± value into a standard deviation (GUM, 4.3). A normal value is stated for k = 2, as on a
 * certificate.
 */
const DIVISORS = { normal: 2, rectangular: Math.sqrt(3), triangular: Math.sqrt(6), 'u-shaped': Math.SQRT2 } as const;

export type Distribution = keyof typeof DIVISORS;
export const DISTRIBUTIONS = Object.keys(DIVISORS) as [Distribution, ...Distribution[]];

export interface UncertaintyComponent {
  name: string;
  db: number;
  distribution: Distribution;
}

/** U = 2 √(Σ u²), for independent components. */
export function expandedUncertaintyDb(budget: readonly UncertaintyComponent[]): number {
  return COVERAGE_FACTOR * Math.hypot(...budget.map(({ db, distribution }) => db / DIVISORS[distribution]));
}
