// The manual page and the shell's completion, from the commands' own definitions.
import { createProgram } from '../../dist/cli/program.js';

/** Every command, with the words that lead to it. */
export const walk = (command, words = []) => [
  { command, words },
  ...command.commands.flatMap((one) => walk(one, [...words, one.name()])),
];

const roff = (text) =>
  text
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replace(/^[.']/, '\\&$&')
    .replace(/[^ -~]/gu, (char) => `\\[u${char.codePointAt(0).toString(16).toUpperCase().padStart(4, '0')}]`);

const item = ([term, text]) => `.TP\n\\fB${roff(term)}\\fP\n${roff(text)}`;

function section({ command, words }) {
  const help = command.createHelp();
  return [
    `.SS ${roff(`${words.join(' ')} ${command.usage()}`)}`,
    roff(`${command.description().replace(/^./, (first) => first.toUpperCase())}.`),
    ...help.visibleArguments(command).map((one) => item([one.name(), help.argumentDescription(one)])),
    ...command.options.map((one) => item([one.flags, help.optionDescription(one)])),
  ].join('\n');
}

const FILES = [
  ['/etc/bemwatch/bemwatch.yaml', "The service's configuration. Commands use it unless they are given another."],
  ['/etc/bemwatch/secrets.env', 'Its secrets, as NAME=value.'],
  ['/var/lib/bemwatch', 'Its journal and calibration.'],
  ['/usr/share/doc/bemwatch', 'The full manual, dashboards, alert rules and an Ansible role.'],
];

export const STATUSES = [
  ['0', 'Done. For check and status: something was judged, and there is no finding.'],
  ['1', 'check or status found a violation or a suspect, or a bundle did not verify.'],
  ['2', 'Bad arguments, configuration or input.'],
  ['3', 'check could judge no window, or status found a fault of the probe.'],
  ['4', 'Another failure. For status: the daemon does not run.'],
];

export function manualPage(version, date) {
  const program = createProgram();
  const commands = walk(program).filter(({ command }) => command.commands.length === 0);
  return `.TH BEMWATCH 1 ${date.toISOString().slice(0, 10)} "bemwatch ${version}"
.ad l
.SH NAME
bemwatch \\- block edge mask monitor for the 700 MHz band
.SH SYNOPSIS
\\fBbemwatch\\fP \\fICOMMAND\\fP [\\fIOPTIONS\\fP]
.SH DESCRIPTION
${roff(program.description())}
To set up a probe, run \\fBbemwatch init\\fP and \\fBsystemctl enable \\-\\-now bemwatch\\fP as root.
.SH COMMANDS
${commands.map(section).join('\n')}
.SH FILES
${FILES.map(item).join('\n')}
.SH EXIT STATUS
${STATUSES.map(item).join('\n')}
`;
}

/** The patterns match "COMMAND|WORD BEFORE". Where no word is offered, the shell offers file names. */
function cases({ command, words }) {
  const path = words.join(' ');
  const flags = [...command.options.map(({ long }) => long), '--help'].join(' ');
  const names = command.commands.map((one) => one.name()).join(' ');
  return [
    ...command.options
      .filter(({ required }) => required)
      .map(({ long, argChoices = [] }) => `"${path}|${long}") words="${argChoices.join(' ')}" ;;`),
    `"${path}|"*) [[ $current == -* ]] && words="${flags}" || words="${names}" ;;`,
  ];
}

export function bashCompletion() {
  const all = walk(createProgram());
  const paths = all.slice(1).map(({ words }) => `"${words.join(' ')}"`);
  return `_bemwatch() {
  local current=\${COMP_WORDS[COMP_CWORD]} path='' word words=''
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case \${path:+$path }$word in ${paths.join('|')}) path=\${path:+$path }$word ;; esac
  done
  case "$path|\${COMP_WORDS[COMP_CWORD - 1]}" in
    ${all.flatMap(cases).join('\n    ')}
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -o default -F _bemwatch bemwatch
`;
}
