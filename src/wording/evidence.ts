// The names in a verdict's working, in words.
import type { Declined, EvidenceName, TermName, Working } from '../verdict/types.js';

export const BUDGET_WORDS: Readonly<Record<keyof Working['budget'], string>> = {
  noise: 'noise',
  receiver: "the receiver's own products",
  station: 'this station',
  otherStations: 'other watched stations',
  unexplained: 'unexplained, such as other carriers',
};

/** What each kind of evidence measures. */
export const EVIDENCE_WORDS: Readonly<Record<EvidenceName, string>> = {
  total: 'all the power in the window',
  corrected: "all the power, less the receiver's image and DC offset",
  silences: "the power in the neighbour's silences",
  place: "the power at the station's test port or in its own block",
  width: "the part of the cell's carrier that lies outside its block",
  shoulder: "the power that falls away from the carrier's edge",
  traffic: "the power that rises with the station's traffic",
  coherence: "the power that matches the distortion of the station's carrier",
  spur: 'the strongest narrow line',
  oscillation: 'a narrow emission that stays in the silences',
  stray: "the power that is no one's carrier or leakage",
  residue: "what runs on from the guard band in the neighbour's silences",
};

export const DECLINED_WORDS: Readonly<Record<Declined, string>> = {
  'partly-seen': 'only a part of the window was measured',
  'no-frames': 'there are too few IQ samples of this window',
  'no-neighbour': 'there is no neighbour in the window',
  'no-silences': 'no silences were found',
  'over-the-air': 'measured over the air, outside the block',
  'width-unknown': "no cell shows the carrier's width",
  'outside-carrier': "the cell's carrier does not spill into the window",
  'in-block': "the window is in the station's own block",
  'too-far': 'the window is too far from the carrier',
  'another-carrier': 'another carrier is in the way',
  'others-licensed': 'others are licensed to send here',
  'no-downlink': 'it is looked for only in the downlink, outside the block',
  'does-not-fall': 'the power does not fall away from the carrier',
  'does-not-rise': "nothing rises with the station's traffic",
  'does-not-match': "nothing matches the carrier's distortion",
  'may-be-others': "what rises may be another transmitter's",
  'nothing-there': 'none was found',
};

const TERM_WORDS: Readonly<Record<TermName, string>> = {
  noise: 'noise',
  drift: 'how far that noise may have fallen since it was measured',
  artifacts: "the receiver's images, aliases and fixed spurs",
  aliases: 'what may fold in from beyond the recording',
  distortion: "the receiver's distortion",
  spill: 'spill from a stronger signal beside the window',
  floor: 'a flat floor under the shoulder',
  lawful: 'what the carriers may lawfully leak',
  neighbours: 'regrowth of the carriers nearby',
  'other-cells': "other cells on the station's frequency",
  'not-tied': 'what this evidence does not account for',
  busier: 'times when the station was busier',
  rises: "what rises with the station's traffic, and so closes the gate",
  spells: 'an emission that comes and goes',
  bursts: 'a shoulder that may miss the silences',
  found: 'what other evidence has found',
  damaged: 'samples that were left out as damaged',
};

/** What the receiver can make of a line is a spur of its own, and no shoulder. */
const LINES: readonly EvidenceName[] = ['spur', 'oscillation'];

export function termWords(term: TermName, evidence: EvidenceName, linearityDb?: number): string {
  if (term !== 'distortion') return TERM_WORDS[term];
  if (LINES.includes(evidence)) return 'a spur of the receiver';
  return (
    TERM_WORDS[term] +
    (linearityDb === undefined ? '' : `, at a linearity of ${linearityDb} dB, or better where the samples show that`)
  );
}
