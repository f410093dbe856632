// The library's public face. Whatever is exported here keeps working in later releases.

export type { Cell } from './cells/cell.js';
export { findCells } from './cells/search.js';
export { parseMask } from './config/mask-file.js';
export { type Look, LookAnalyzer, type LookOptions, observeLooks } from './deprecated.js';
export type { Damage, DamageKind, Sighting } from './dsp/damage/damage.js';
export { describeDamage } from './dsp/damage/words.js';
export { type Dwell, DwellAnalyzer, type DwellOptions, verdictFftSize } from './dsp/dwell.js';
export { ENGINE_NAMES, type EngineName } from './dsp/engines.js';
export type { KernelFormat } from './dsp/samples.js';
export type { Snapshot } from './dsp/snapshot.js';
export { bandPower, binCenterHz, centeredGrid, type Grid, type Spectrum } from './dsp/spectrum.js';
export { Welch, type WelchOptions, type WelchResult } from './dsp/welch.js';
export type { WindowName } from './dsp/windows.js';
export { InputError } from './errors.js';
export type { InputOptions, Recording, Trace } from './formats/recording.js';
export { openRecording } from './formats/registry.js';
export { readCorrectionTable } from './formats/tables/corrections.js';
export { COUNTRIES } from './mask/countries.js';
export {
  buildMask,
  type Element,
  type LimitOverride,
  type Mask,
  type MaskOptions,
  type MaskWindow,
} from './mask/mask.js';
export { type Plan, type PlanOptions, resolvePlan } from './mask/plan.js';
export type { Correction, CorrectionTable, ReceiveChain } from './measurement/chain.js';
export type { Observation } from './measurement/observation.js';
export { type Layout, layoutOf, tallyObservation } from './measurement/tallier.js';
export { addTallies, type Tally } from './measurement/tally.js';
export { expandedUncertaintyDb, type UncertaintyComponent } from './measurement/uncertainty.js';
export { observeDwells } from './recordings/observe-dwells.js';
export { type PlainSpectrum, plainSpectrum } from './recordings/plain-spectrum.js';
export { observeRecording } from './recordings/recording-reader.js';
export { tallyRecording } from './recordings/tally-excerpt.js';
export { fromDb, parseFrequencyHz, parseRange, type Range, toDb } from './units.js';
export { type Judgement, judgeSite, type Verdicts } from './verdict/judge.js';
export { judge, settleSuspects } from './verdict/one-station.js';
export type {
  JudgeOptions,
  Method,
  Reason,
  Request,
  Station,
  Verdict,
  WindowResult,
  Working,
} from './verdict/types.js';
export { conclusion } from './wording/verdicts.js';
