import { writeFileSync } from 'node:fs';
import { maskNamed } from '../../config/mask-file.js';
import { fileError, InputError } from '../../errors.js';
import type { MaskWindow } from '../../mask/mask.js';
import { operatorOf } from '../../mask/plan.js';
import { maskFigure } from '../../report/mask-figure.js';
import { formatRange, widthHz } from '../../units.js';
import { bandwidthWords, counted, foldRuns, tableWords } from '../../wording/verdicts.js';
import { maskOf } from '../chosen-mask.js';
import { EXIT } from '../exit.js';
import type { MaskFlags } from '../flags.js';
import { columns, print, printJson } from '../terminal.js';

type Flags = Omit<MaskFlags, 'block'> & Partial<MaskFlags> & { json?: boolean; svg?: string };

const rowOf = (window: MaskWindow): string[] => [
  window.limitDbm === null ? 'none' : String(window.limitDbm),
  bandwidthWords(window.bandwidthHz),
  window.per,
  window.element,
  tableWords(window),
];

function checkFile({ mask, json, svg }: Flags): number {
  const licence = mask === undefined ? undefined : maskNamed(mask);
  if (typeof licence !== 'object' || svg !== undefined)
    throw new InputError(
      "required option '--block <LO-HI>' not specified. Only to check a file with --mask is none needed",
    );
  const { name, downlink, rows } = licence;
  if (json) printJson({ name, downlink, rows });
  else
    print(`${mask} is valid: ${name}, with ${counted(rows.length, 'row')}, for blocks in ${formatRange(downlink)} MHz`);
  return EXIT.done;
}

export function run(flags: Flags): number {
  const { block, svg } = flags;
  if (!block) return checkFile(flags);
  const mask = maskOf({ ...flags, block });
  const { name = 'the annex of Decision (EU) 2016/687', plan, terminal, windows } = mask;
  try {
    if (svg !== undefined) writeFileSync(svg, maskFigure(mask));
  } catch (error) {
    throw fileError(svg ?? '', error);
  }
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
    `Mask of a ${terminal ? 'terminal' : 'base station'} in ${formatRange(block)} MHz${operator ? ` (${operator})` : ''}, from ${name}`,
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
