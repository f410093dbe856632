// Which term of the budget stands in the way of a verdict that a perfect meter gives.
import { sum } from '../../dist/dsp/statistics.js';

const GATE_TERMS = ['busier', 'rises', 'spells', 'bursts', 'found', 'damaged'];

const largest = (terms) => Object.entries(terms).sort(([, a], [, b]) => b - a)[0][0];

export function againstPass({ working, reason, limitDbm }) {
  if (!working?.most || reason === 'uncalibrated')
    return reason === 'uncalibrated' ? 'the full load' : `no level: ${reason}`;
  if (working.most.eirpDbm <= limitDbm) return 'the uncertainty';
  const { measured, terms, standardError } = working.bounds.find(({ evidence }) => evidence === working.most.evidence);
  const noise = Math.min(measured, working.budget.noise[1]);
  return largest({
    'noise that cannot be taken off': noise + (terms.noise ?? 0) + (terms.drift ?? 0),
    'other transmitters, or the receiver': measured - noise,
    'what a gate may hide': sum(GATE_TERMS.map((name) => terms[name] ?? 0)),
    scatter: working.sigmas * standardError,
  });
}

/** For a station, by the window and cycle in which it is furthest over. */
export function againstProof(station) {
  const [{ working }] = station
    .flatMap(({ cycles, limitDbm }) => cycles.map((cycle) => ({ ...cycle, overDb: cycle.trueDbm - limitDbm })))
    .sort((a, b) => b.overDb - a.overDb);
  const tied = working?.bounds.filter((bound) => bound.tied).sort((a, b) => b.measured - a.measured)[0];
  if (!tied) return 'nothing ties it to the station';
  if (tied.bound > tied.measured / 2) return 'the uncertainty and the full load';
  const taken = Object.entries(tied.terms).map(([name, power]) => [name, -power]);
  return largest({ ...Object.fromEntries(taken), scatter: working.sigmas * tied.standardError });
}
