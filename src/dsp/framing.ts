import type { Signal } from './channel.js';
import { type Complex, fftSizeFrom, type IqKernel } from './iq-kernel.js';
import { dot } from './statistics.js';
import { makeWindow } from './windows.js';

/** Under half of an LTE symbol, so that some frames lie wholly within a silent one. Frames overlap by half. */
const FRAME_S = 32e-6;

/** Frames are summed in strips of this width, on a raster. One fits a guard band, and echoes of 2 µs leave it flat. */
export const STRIP_HZ = 250_000;

/** A frame's flanks lie so many to each side. The window leaves them next to nothing in common with it, and no symbol of 30 kHz fits between them. */
export const FLANK_FRAMES = 1;

/** Side lobes 75 dB down, beyond 110 kHz. */
const KAISER_BETA = 10;

/** The samples are worked through in stretches of so many frame lengths. The first and the last are only a margin. */
export const STRETCH = { lengths: 16, frames: 27 } as const;

/** Where frames lie in a signal and in its spectrum. */
export interface Framing {
  kernel: IqKernel;
  size: number;
  binHz: number;
  /** The nearest bin, counted from the centre. */
  binAt(hz: number): number;
}

/** A window under which the powers of a frame's bins sum to its mean power. */
export function centredWindow(window: Float64Array): Complex {
  const scale = 1 / Math.sqrt(window.length * dot(window, window));
  const factors = new Float32Array(2 * window.length);
  // The alternating sign puts the lowest frequency first, so that no strip of bins wraps round.
  for (let at = 0; at < window.length; at++) factors[2 * at] = (at & 1 ? -scale : scale) * window[at];
  return factors;
}

/** By size, of which a probe has few. Making one takes as long as a hundred frames. */
const windows = new Map<number, Complex>();

export function frameWindow(size: number): Complex {
  if (!windows.has(size)) windows.set(size, centredWindow(makeWindow('kaiser', size, KAISER_BETA)));
  return windows.get(size) as Complex;
}

export function framingOf({ kernel, rateHz, centerHz }: Signal): Framing {
  const size = fftSizeFrom(rateHz * FRAME_S);
  return { kernel, size, binHz: rateHz / size, binAt: (hz) => Math.round(((hz - centerHz) * size) / rateHz) };
}
