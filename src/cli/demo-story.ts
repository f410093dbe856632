// Takes the simulated site's first violation from its alert to its end, with the commands that staff and operators use.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { LiveEvent } from '../api/probe.js';
import { messageOf } from '../errors.js';
import type { Incident } from '../incidents/incident.js';
import { stateWords } from '../wording/cases.js';

const MAIN = fileURLToPath(new URL('main.js', import.meta.url));

/** In a process of its own, so that the probe goes on measuring. */
async function shown(args: string[]): Promise<string> {
  const { stdout } = await promisify(execFile)(process.execPath, [MAIN, ...args]);
  return `  $ bemwatch ${args.join(' ')}\n${stdout.replace(/^(?=.)/gm, '  ')}`;
}

async function checkBundle({ id, exhibits }: Incident, dataDir: string): Promise<string> {
  const [report, bundle] = ['demo-report.html', 'demo-bundle.tar'].map((name) => join(dataDir, name));
  const cited = ['--incident', id, '--exhibit', String(exhibits.length)];
  const made = await shown(['report', '--data-dir', dataDir, ...cited, '-o', report, '--bundle', bundle]);
  return `Incident ${id} has a signed bundle, which the operator can check:\n${made}${await shown(['verify', bundle])}`;
}

export function demoStory(dataDir: string, write: (text: string) => void): (event: LiveEvent) => void {
  let told: { id: string; checked: Promise<void> } | undefined;
  return (event) => {
    if (event.type !== 'incident') return;
    const { incident } = event;
    if (!told && incident.verdict === 'violation' && incident.exhibits.at(-1)?.finding?.verdict === 'violation') {
      const checked = checkBundle(incident, dataDir).then(write, (error) =>
        write(`The bundle of incident ${incident.id} could not be checked: ${messageOf(error)}\n`),
      );
      told = { id: incident.id, checked };
    } else if (incident.id === told?.id && incident.state === 'resolved')
      void told.checked.then(() =>
        write(`Incident ${incident.id} has ended: ${stateWords(incident)}. The fault returns every three minutes.\n`),
      );
  };
}
