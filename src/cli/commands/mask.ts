import { buildMask, type MaskWindow } from '../../mask/mask.js';
import { operatorOf } from '../../mask/plan.js';
import { formatRange, widthHz } from '../../units.js';
import { bandwidthWords, foldRuns, tableWords } from '../../wording/verdicts.js';
import { EXIT } from '../exit.js';
import { type MaskFlags, maskOptions } from '../flags.js';
import { columns, note, print, printJson } from '../terminal.js';

const rowOf = (window: MaskWindow): string[] => [
  window.limitDbm === null ? 'none' : String(window.limitDbm),
  bandwidthWords(window.bandwidthHz),
  window.per,
  window.element,
  tableWords(window),
];

export function run(flags: MaskFlags & { json?: boolean }): number {
  const { block, plan, terminal, windows } = buildMask(maskOptions(flags));
  if (plan.presetSource) note(`The preset for ${flags.country?.toUpperCase()} comes from: ${plan.presetSource}.`);
  if (flags.json) {
    printJson({ windows });
    return EXIT.done;
  }
  const runs = foldRuns(
    windows,
    (a, b) =>
      widthHz(a) === widthHz(b) && String(rowOf(a)) === String(rowOf(b)) && (b.lowHz - a.lowHz) % widthHz(a) === 0,
  );
  const operator = operatorOf(plan, block);
  print(
    `Mask of a ${terminal ? 'terminal' : 'base station'} in ${formatRange(block)} MHz${operator ? ` (${operator})` : ''}, from the annex of Decision (EU) 2016/687`,
    '',
    ...columns(
      [
        ['MHz', 'Windows', 'Limit dBm', 'In', 'Per', 'Element', 'Table'],
        ...runs.map((one) => [formatRange(one), String(one.count), ...rowOf(one.first)]),
      ],
      [1, 2, 3],
    ),
  );
  return EXIT.done;
}
