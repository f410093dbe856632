import { dot } from '../dsp/statistics.js';

/** What is left of a series once all that the orthogonal `basis` can explain is taken out. */
export function residual(values: Float64Array, basis: readonly Float64Array[]): Float64Array {
  const rest = values.slice();
  for (const axis of basis) {
    const weight = dot(rest, axis) / dot(axis, axis);
    for (let index = 0; index < rest.length; index++) rest[index] -= weight * axis[index];
  }
  return rest;
}

/** An orthogonal basis that explains as much as the series do. */
export function orthogonalise(series: readonly Float64Array[]): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const values of series) {
    const axis = residual(values, basis);
    if (dot(axis, axis) > 1e-12 * dot(values, values)) basis.push(axis);
  }
  return basis;
}

/** Slices that follow each other are alike, and two slow drifts agree by chance. This counts the independent ones. */
export function independentCount(a: Float64Array, b: Float64Array): number {
  const memory = (values: Float64Array): number => Math.max(0, dot(values.subarray(1), values) / dot(values, values));
  const both = memory(a) * memory(b);
  return (a.length * (1 - both)) / (1 + both);
}
