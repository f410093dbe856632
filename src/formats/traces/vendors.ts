/** What sets a maker's files apart from a plain table with settings above it. */
export interface Vendor {
  name: string;
  /** Found in the first lines. */
  mark: RegExp;
  /** Taken off the start of each row. */
  rowPrefix?: RegExp;
  /** Of a resolution bandwidth that has no unit, if that is not hertz. */
  rbwUnit?: string;
  /** Settings that are given as numbers, and the meanings that are known. */
  codes?: Partial<Record<'unit' | 'detector' | 'mode', Record<number, string>>>;
}

export const VENDORS: readonly Vendor[] = [
  {
    name: 'an Anritsu',
    mark: /^\W*<anritsu>|^\W*begin (spa|trace \w) (setup|data)/im,
    rowPrefix: /^"?P_\d+"?\s*[=,;\t]/i,
    rbwUnit: 'MHz',
    codes: { unit: { 0: 'dBm' }, detector: {}, mode: { 0: 'normal' } },
  },
  { name: 'a Keysight FieldFox', mark: /^\W*! ?(filetype csv|freq unit)/im },
  { name: 'a Keysight N9340', mark: /^\W*trace data:\s*\(unit/im },
  { name: 'a Keysight', mark: /^\W*(swept sa|number of points\W|num points:)/im },
  { name: 'a Rohde & Schwarz', mark: /^\W*([xy]-unit|instrument\W+(fs|fp|zv))/im },
  { name: 'a Tektronix', mark: /^\W*\[(trace|traces|global parameters)\]/im },
  { name: 'a Rigol', mark: /^\W*freq[",;\t]{2,}amp/im },
];
