// Weights across the strips of one subframe that measure its data power whatever the precoder was.
//
// With a precoder w whose elements have one magnitude (TS 36.211, 6.3.4.2.3), a strip receives
//
//   P = ρ |Σ wp hp|² = ρ Σ |hp|² + ρ Σ Re(wp wq* · 2 hp hq*),   the last sum over the pairs of ports.
//
// The reference elements give every h. The first term is the same for all precoders. The cross terms have unknown
// factors, but another shape across the carrier, so weights can be found that pass the one and cancel the others.
import { dot } from '../dsp/statistics.js';

/** Solves A x = b by Gaussian elimination, in place. A is positive definite, so it needs no pivoting. */
function solve(matrix: number[][], values: number[]): number[] {
  for (let pivot = 0; pivot < values.length; pivot++) {
    for (let row = 0; row < values.length; row++) {
      if (row === pivot) continue;
      const factor = matrix[row][pivot] / matrix[pivot][pivot];
      for (let column = pivot; column < values.length; column++) matrix[row][column] -= factor * matrix[pivot][column];
      values[row] -= factor * values[pivot];
    }
  }
  return values.map((value, row) => value / matrix[row][row]);
}

/**
 * Generalised least squares: V⁻¹ g for the gain g and the covariance V = D + s X Xᵀ, by Woodbury's identity. D holds
 * each strip's own `variances`, X the cross terms, and s is the variance of their factors. Where a flat path gives a
 * cross term the shape of the gain, it cannot be cancelled, and the weights shrink instead.
 */
export function cancellingWeights(
  gain: readonly number[],
  variances: readonly number[],
  crossTerms: readonly (readonly number[])[],
  factorVariance: number,
): number[] {
  const scaled = crossTerms.map((term) => term.map((value, at) => value / variances[at]));
  const normal = scaled.map((term, row) =>
    crossTerms.map((other, column) => dot(term, other) + (row === column ? 1 / factorVariance : 0)),
  );
  const factors = solve(
    normal,
    scaled.map((term) => dot(term, gain)),
  );
  return gain.map((value, at) =>
    scaled.reduce((weight, term, index) => weight - factors[index] * term[at], value / variances[at]),
  );
}
