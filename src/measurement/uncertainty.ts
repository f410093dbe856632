export const DEFAULT_UNCERTAINTY_DB = 3;

/** What turns a stated ± value into a standard deviation. A normal value is stated for k = 2, as on a certificate. */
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
  return 2 * Math.hypot(...budget.map(({ db, distribution }) => db / DIVISORS[distribution]));
}
