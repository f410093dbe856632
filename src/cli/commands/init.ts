import { writeFileSync } from 'node:fs';
import { configTemplate, type ReceiverKind } from '../../config/template.js';
import { fileError } from '../../errors.js';
import { EXIT } from '../exit.js';
import { print } from '../terminal.js';

export function run(path: string, { receiver, country }: { receiver: ReceiverKind; country?: string }): number {
  const text = configTemplate(receiver, country, new URL('../../../config/bemwatch.schema.json', import.meta.url).href);
  if (path === '-') {
    process.stdout.write(text);
    return EXIT.done;
  }
  try {
    writeFileSync(path, text, { flag: 'wx' });
  } catch (error) {
    throw fileError(path, error);
  }
  print(`Wrote ${path}. Put in your stations and their EIRP, then run: bemwatch doctor --config ${path}`);
  return EXIT.done;
}
