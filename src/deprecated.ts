// Names that were released, and have since changed.
import { type Dwell, DwellAnalyzer, type DwellOptions } from './dsp/dwell.js';
import { observeDwells } from './recordings/observe-dwells.js';

/** @deprecated Use `Dwell`. */
export type Look = Dwell;

/** @deprecated Use `DwellOptions`. */
export type LookOptions = DwellOptions;

/** @deprecated Use `DwellAnalyzer`. */
export type LookAnalyzer = DwellAnalyzer;

/** @deprecated Use `DwellAnalyzer`. */
export const LookAnalyzer: typeof DwellAnalyzer = DwellAnalyzer;

/** @deprecated Use `observeDwells`. */
export const observeLooks: typeof observeDwells = observeDwells;
