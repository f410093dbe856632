import { createProgram } from '../../dist/cli/program.js';
import { STATUSES, walk } from '../deb/usage.mjs';
import { code, page, sentence, table } from './markdown.mjs';

function section({ command, words }) {
  const help = command.createHelp();
  const rows = [
    ...help.visibleArguments(command).map((one) => [code(one.name()), help.argumentDescription(one)]),
    ...command.options.map((one) => [code(one.flags), help.optionDescription(one)]),
  ];
  return [
    `## ${words.join(' ')}`,
    `    bemwatch ${words.join(' ')} ${command.usage()}`,
    sentence(command.description()),
    table(['Argument or flag', 'Meaning'], rows),
  ];
}

const ENVIRONMENT = [
  ['BEMWATCH_DEBUG', '1 adds stack traces.'],
  ['BEMWATCH_ROOT', 'Another root folder in which to look for the service.'],
  ['BEMWATCH_SOAPY_LIBRARY', 'A libSoapySDR in an unusual place.'],
];

export const commandsPage = () =>
  page(
    'Commands',
    'Results go to standard output, and all else to standard error. Of a flag that takes one value and is given two, the last counts, with a warning.',
    table(['Exit status', 'Meaning'], STATUSES),
    table(
      ['Environment', 'Meaning'],
      ENVIRONMENT.map(([name, text]) => [code(name), text]),
    ),
    walk(createProgram())
      .filter(({ command }) => command.commands.length === 0)
      .map(section),
  );
