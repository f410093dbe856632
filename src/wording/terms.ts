// What the page's terms and units mean. Each is shown beside the figures that use it.
export const TERMS = {
  window: [
    'Window',
    'A slice of spectrum outside the licensed block, usually 5 MHz wide. Each has its own limit and verdict.',
  ],
  eirp: [
    'dBm EIRP',
    'The power that an antenna sends in its main beam. 0 dBm is 1 milliwatt, and each 10 dB more is ten times the power.',
  ],
  db: ['dB', 'A ratio of two powers: 3 dB is twice as much, and 10 dB ten times.'],
  proven: [
    'Proven, or at least',
    'What is left after all that could be noise, the receiver or someone else is taken off, and then the uncertainty. An accusation rests on this.',
  ],
  estimate: ['Estimated', 'The likeliest value. The truth may lie on either side of it, so it accuses no one.'],
  margin: [
    'Margin',
    "The limit less the estimated level. Under 0 is over the limit. A window without a verdict has none, since its level may be anyone's.",
  ],
  uncertainty: [
    '± dB',
    'The uncertainty of the measurement. A verdict needs the level to be further than this from the limit.',
  ],
  verdicts: [
    'Verdicts',
    'Pass: proven under the limit. Violation: proven over it, and tied to the station. Suspect: likely over it, but not proven or not tied. Inconclusive: cannot tell.',
  ],
  cycle: ['Cycle', 'One round of measuring, after which every window is judged. "Now" is the latest cycle.'],
  span: [
    'Evidence',
    "The time over which a verdict's evidence was gathered. Where one cycle cannot decide, cycles are added up.",
  ],
  floor: ['Floor', "The receiver's noise as EIRP: the lowest level that this probe could see."],
  observed: [
    'Observed',
    'The share of the time for which the receiver was on this window, and its longest wait between two looks.',
  ],
  limit: ['Limit', 'In dBm for the bandwidth given. With it stand the part of the mask, and the table that sets it.'],
  cell: [
    'Cell',
    "The station's LTE or NR signal, known by its physical cell identity (PCI). A reference element is a part of it that is sent at one power whatever the traffic.",
  ],
  load: [
    'Load',
    'How busy the station is. Its stated EIRP holds at full load, so that is what the emission is scaled by.',
  ],
  dbfs: ['dBFS', 'A level at the receiver, where 0 is the most that it can take. It says nothing of what was sent.'],
  mean: ['Mean', "The power at each frequency, averaged over the measurement. It holds every transmitter's signal."],
  peak: ['Peak hold', 'The strongest moment at each frequency. Limits are on mean power, so it is not judged.'],
  gated: [
    "A neighbour's quietest moments",
    "What is left under a neighbour's carrier while that is silent. It is measured at other moments than the mean, and can lie above it if this station was busier then.",
  ],
  tied: [
    "The station's own distortion",
    "The part whose waveform matches what this station's amplifier makes of its carrier.",
  ],
  exhibit: [
    'Exhibit',
    'A measurement made for the record. It is signed, and never changes. Its bundle lets the operator compute the verdict again with bemwatch verify.',
  ],
  sums: [
    "The probe's sums",
    'Where a finding takes more samples than a bundle holds, the bundle carries what the probe has added up instead.',
  ],
  worst: ['At its worst', 'The highest estimate of any one cycle. It is not signed, and letters do not cite it.'],
  rate: ['MS/s', 'Millions of samples a second. Only those that are analysed count towards verdicts.'],
  clipping: [
    'Clipping',
    'Samples that were too strong for the receiver. With more than a few, nothing at that tuning is judged.',
  ],
  overflows: [
    'Overflows',
    'Times that the probe was too slow, and samples were lost. They cost time, and cause no false verdict.',
  ],
  outbox: [
    'Waiting, refused, set aside, dropped',
    'Waiting: not yet sent. Refused: the server said no, and it is tried again. Set aside: refused for good, until it is sent again by hand. Dropped: lost for lack of room.',
  ],
  heartbeat: ['Heartbeat', 'A regular call to an outside service, which raises the alarm when the calls stop.'],
} as const satisfies Record<string, readonly [name: string, meaning: string]>;

export type Term = keyof typeof TERMS;
