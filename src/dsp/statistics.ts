export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index];
  return total;
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let index = 0; index < a.length; index++) total += a[index] * b[index];
  return total;
}

export const mean = (values: ArrayLike<number>): number => sum(values) / values.length;

/** Puts the value of this rank in its place, without sorting the rest (Hoare, 1961). */
function select(values: Float64Array, count: number, rank: number): number {
  for (let low = 0, high = count - 1; low < high; ) {
    const pivot = values[rank];
    let [left, right] = [low, high];
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (pivot < values[right]) right--;
      if (left > right) break;
      const held = values[left];
      values[left++] = values[right];
      values[right--] = held;
    }
    if (right < rank) low = left;
    if (rank < left) high = right;
  }
  return values[rank];
}

/** The value that a share of the others lie below, NaN left out. NaN if there is none. */
export function quantile(values: ArrayLike<number>, share: number): number {
  const copy = new Float64Array(values);
  let count = 0;
  for (let index = 0; index < copy.length; index++) if (!Number.isNaN(copy[index])) copy[count++] = copy[index];
  return count === 0 ? Number.NaN : select(copy, count, Math.round(share * (count - 1)));
}

export const median = (values: ArrayLike<number>): number => quantile(values, 0.5);

/** The sample standard deviation. */
export function deviation(values: readonly number[]): number {
  const centre = mean(values);
  return Math.sqrt(sum(values.map((value) => (value - centre) ** 2)) / (values.length - 1));
}

/** The mean of each value and its neighbours up to `reach` away. NaN stays NaN, and is left out of the others. */
export function smooth(values: ArrayLike<number>, reach: number): Float64Array {
  const result = new Float64Array(values.length).fill(Number.NaN);
  for (let index = 0; index < values.length; index++) {
    if (Number.isNaN(values[index])) continue;
    // Summed afresh each time: a running sum would leave a carrier's rounding error in the quiet bins after it.
    let total = 0;
    let count = 0;
    for (let other = Math.max(0, index - reach); other <= Math.min(values.length - 1, index + reach); other++) {
      if (Number.isNaN(values[other])) continue;
      total += values[other];
      count++;
    }
    result[index] = total / count;
  }
  return result;
}

/** Uniform numbers in [0, 1), the same for the same seed. A Weyl sequence through an integer hash. */
export function seededRandom(seed: number): () => number {
  let state = hash32(seed);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    return hash32(state) / 2 ** 32;
  };
}

export function hash32(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b);
  return (x ^ (x >>> 16)) >>> 0;
}
