// Interference in words. None of it names an operator.
import type { WatchStatus } from '../api/probe.js';
import { formatMHz, formatRange, middleHz, round, widthHz } from '../units.js';
import type { Interference } from '../watch/interference.js';
import { lasting } from './times.js';
import { bandwidthWords, decimal } from './verdicts.js';

type Told = Interference & { unit: string };

const centerWords = (one: Interference): string => `${formatMHz(round(middleHz(one), -3))} MHz`;

export function interferenceTitle(one: Interference): string {
  if (one.kind === 'cell') return `A new cell that belongs to no listed station: ${one.cell} at ${centerWords(one)}`;
  const over = `an estimated ${decimal(one.riseDb)} dB over what was learnt`;
  return one.kind === 'carrier'
    ? `Interference: a carrier at ${centerWords(one)}, ${over}`
    : `Interference: the noise in ${formatRange(one)} MHz is ${over}`;
}

export function interferenceWords(one: Told): string {
  const { kind, levelDb, unit, share, isWide, isEverywhere } = one;
  if (kind === 'cell')
    return `It was not there when the downlink was first searched. A reference element has ${decimal(levelDb)} ${unit}, at a gain that suits it.`;
  return [
    `It is at ${centerWords(one)}, and ${isWide ? 'about' : 'at most'} ${bandwidthWords(round(widthHz(one), -3))} wide.`,
    `Its estimated level at the receiver is ${decimal(levelDb)} ${unit}, and it is there ${share === 1 ? 'all' : `${Math.round(100 * share)} %`} of the time.`,
    isEverywhere && 'It fills all that the receiver hears, so rule out a change of gain ahead of the receiver.',
  ]
    .filter(Boolean)
    .join(' ');
}

export function watchWords({ state, reason, learntS, learnS, floorDb, learntDb, unit, finds }: WatchStatus): string {
  if (state === 'unheard') return `It cannot be heard: ${reason}.`;
  if (state === 'learning')
    return `It is learning, and finds nothing until then: ${lasting(learntS)} of ${lasting(learnS)} are done.`;
  return `${finds > 0 ? 'Something stands out now' : 'Nothing stands out now'}. The median floor is ${decimal(floorDb)} ${unit} in a MHz, and ${decimal(learntDb)} was learnt.`;
}
