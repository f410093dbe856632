const U = 3;

const isViolation = (row) => row.window.verdict === 'violation';
const isPass = (row) => row.window.verdict === 'pass';
const isFound = (row) => isViolation(row) && Math.abs(row.window.eirpDbm - row.ownDbm) <= 0.7;
const isShoulder = (row) =>
  row.ownDbm >= row.window.limitDbm + U + 2 && row.ownDbm >= row.noiseDbm + 6 && !row.occupied;

/** Unoccupied: no one else's carrier lies in the window, and their spill into it is 10 dB under the shoulder. */
const isClearShoulder = (row) => isShoulder(row) && row.ownDbm >= row.othersDbm + 10;

/** A window narrower than its measurement bandwidth passes only under its share of the limit. */
const passLimitDbm = ({ limitDbm, lowHz, highHz, bandwidthHz }) =>
  limitDbm + 10 * Math.log10((highHz - lowHz) / bandwidthHz);

/** Each measure says which windows it is about, which of them are right, and what share must be. */
const MEASURES = [
  { name: 'violations that are true', about: isViolation, right: (row) => row.ownDbm > row.window.limitDbm, target: 1 },
  { name: 'passes that are true', about: isPass, right: (row) => row.ownDbm <= row.window.limitDbm, target: 1 },
  { name: 'clear shoulders found, within 0.7 dB', about: isClearShoulder, right: isFound, target: 0.95 },
  { name: 'clear shoulders found, at any level', about: isClearShoulder, right: isViolation },
  { name: "the same, however strong a neighbour's spill", about: isShoulder, right: isViolation },
  {
    name: 'clean windows that pass',
    about: (row) => row.totalDbm <= passLimitDbm(row.window) - U - 2,
    right: isPass,
    target: 0.95,
  },
  {
    name: 'suspects with a real emission over the limit',
    about: (row) => row.window.verdict === 'suspect',
    right: (row) => row.totalDbm > row.window.limitDbm,
  },
];

export function score(rows) {
  return MEASURES.map(({ name, about, right, target }) => {
    const cases = rows.filter(about);
    const wrong = cases.filter((row) => !right(row));
    const share = 1 - wrong.length / cases.length;
    // With no case at all the share is NaN, which meets no target.
    return { name, cases: cases.length, wrong, share, target, met: target === undefined || share >= target };
  });
}
