/**
 * What an FFT without a window, as rtl_power uses by default, would leak into each bin of a row from the others:
 * 1 / (2 π² d²) of a bin that is d away. The distances are taken in octaves, to keep this fast.
 */
function plainLeakage(power: Float64Array): Float64Array {
  const below = new Float64Array(power.length + 1);
  power.forEach((value, bin) => {
    below[bin + 1] = below[bin] + (value || 0);
  });
  const between = (from: number, to: number): number =>
    below[Math.max(0, Math.min(power.length, to))] - below[Math.max(0, Math.min(power.length, from))];
  return power.map((_, bin) => {
    let leak = 0;
    for (let near = 2; near < power.length; near *= 2) {
      leak +=
        (between(bin + near, bin + 2 * near) + between(bin - 2 * near + 1, bin - near + 1)) /
        (4 * Math.PI ** 2 * near ** 2);
    }
    return leak;
  });
}

/**
 * The most that may have leaked into each bin of each row. Leakage looks just like a shoulder, and the file does not
 * name its window; but a quiet bin next to a strong one proves that the window was better than none.
 */
export function boundLeakage(rows: readonly Float64Array[]): Float64Array[] {
  const plain = rows.map(plainLeakage);
  let share = 1;
  rows.forEach((power, row) => {
    // Twice the proof, since the octaves are coarse.
    for (let bin = 0; bin < power.length; bin++)
      if (2 * power[bin] < share * plain[row][bin]) share = (2 * power[bin]) / plain[row][bin];
  });
  return plain.map((leak, row) => leak.map((value, bin) => Math.min(rows[row][bin], share * value)));
}

/** A sweep file sees each frequency from one tuning only, so a bin that stands up alone may be a spur or a DC spike. */
export function withLoneBins(leakage: Float64Array, power: Float64Array): Float64Array {
  return leakage.map((leak, bin) => {
    const beside = Math.max(power[bin - 1], power[bin + 1]);
    return power[bin] > 4 * beside ? Math.max(leak, power[bin] - beside) : leak;
  });
}
