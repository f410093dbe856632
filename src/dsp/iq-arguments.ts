// What the kernel's loops are told about their arrays.

export interface FftOptions {
  /** By default all of the input, as one frame. */
  size?: number;
  frames?: number;
  /** Samples from the start of one frame to the next. By default the size. */
  hop?: number;
  /** Each frame is first multiplied by the conjugate of this: a window, or a template to correlate with. */
  by?: Float32Array;
  /** Neither direction is scaled. */
  inverse?: boolean;
}

/** How samples are cut into frames, and their spectra into strips. Its arrays may lie in any memory. */
export interface StripLayout {
  frames: number;
  /** Real, and as long as a frame. */
  window: Float32Array;
  /** The first bin of each strip, and the end of the last. */
  edges: Int32Array;
  /** What to multiply each strip's power by. */
  weights: Float32Array;
}

/** The powers of adjacent strips, frame by frame. Frames lie `stride` strips apart. */
export interface StripPowers {
  power: Float32Array;
  stride: number;
  strips: number;
  frames: number;
}

/** For each frame: the number of its row, its weight, and the station's power. So many frames in a row are a group. */
export interface Sorting {
  rows: Int32Array;
  weights: Float32Array;
  own: Float32Array;
  group: number;
}
