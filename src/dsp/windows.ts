export const WINDOW_NAMES = ['hann', 'kaiser'] as const;

/** `kaiser` is the low-leakage window, for deep masks: its side lobes are 120 dB down. */
export type WindowName = (typeof WINDOW_NAMES)[number];

const KAISER_BETA = 16;

/** How far a tone spreads to either side, in bins, before it has fallen by 80 dB. */
export const WINDOW_REACH_BINS: Readonly<Record<WindowName, number>> = { hann: 15, kaiser: 5 };

export function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > sum * 1e-17; k++) {
    term *= (x / (2 * k)) ** 2;
    sum += term;
  }
  return sum;
}

/** The periodic form of a window, with a peak of 1. */
export function makeWindow(name: WindowName, size: number, beta = KAISER_BETA): Float64Array {
  const kaiserPeak = besselI0(beta);
  return Float64Array.from({ length: size }, (_, index) =>
    name === 'hann'
      ? Math.sin((Math.PI * index) / size) ** 2
      : besselI0(beta * Math.sqrt(1 - ((2 * index) / size - 1) ** 2)) / kaiserPeak,
  );
}
