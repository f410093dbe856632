import { pipeline } from 'node:stream/promises';
import { InputError } from '../../errors.js';
import { tarFilesOf } from '../../exhibits/bundle.js';
import { caseOf, type Exhibits, exhibitsIn } from '../../exhibits/case.js';
import { tarChunks } from '../../formats/tar.js';
import type { ExhibitSummary } from '../../incidents/evidence.js';
import { incidentReport } from '../../report/incident.js';
import { periodReport } from '../../report/period.js';
import { SYSTEM_CLOCK } from '../../system/clock.js';
import { DROPPED_WORDS } from '../../wording/cases.js';
import { counted } from '../../wording/verdicts.js';
import { EXIT } from '../exit.js';
import type { JournalFlags } from '../flags.js';
import { dataDirOf, openOutput, periodOf, readJournal } from '../journal.js';
import { note } from '../terminal.js';

interface Flags extends JournalFlags {
  incident?: string;
  exhibit?: number;
  bundle?: string;
}

async function writeBundle(
  to: string,
  id: string,
  summary: ExhibitSummary | undefined,
  exhibits: Exhibits,
): Promise<void> {
  if (!summary) throw new InputError(`incident ${id} has no exhibit`);
  const { bundle, faults, isDropped } = await exhibits.open(id, summary, true);
  if (faults.length > 0) throw new Error(`exhibit ${summary.number} no longer matches its signature: ${faults[0]}`);
  if (isDropped) note(`warning: exhibit ${summary.number}: ${DROPPED_WORDS}`);
  await pipeline(tarChunks(tarFilesOf(bundle), Date.parse(summary.time)), openOutput(to));
}

export async function run(flags: Flags): Promise<number> {
  const { incident: id, exhibit, bundle } = flags;
  if (id === undefined && (exhibit ?? bundle) !== undefined)
    throw new InputError('--exhibit and --bundle need --incident');
  if (bundle === '-' && (flags.output ?? '-') === '-')
    throw new InputError('the bundle and the report cannot both go to standard output. Add --output');
  const journal = readJournal(flags);
  const exhibits = exhibitsIn(dataDirOf(flags), journal.incidents);
  const incident = id === undefined ? undefined : journal.incidents.get(id);
  if (id !== undefined && !incident)
    throw new InputError(`the journal has no incident "${id}". bemwatch export --what incidents lists them`);
  if (incident && exhibit !== undefined && exhibit > incident.exhibits.length)
    throw new InputError(
      `incident ${id} has ${counted(incident.exhibits.length, 'exhibit')}, and no exhibit ${exhibit}`,
    );
  // One snapshot, or cycles that the daemon summarises meanwhile would count twice.
  journal.db.exec('BEGIN');
  const file = incident && (await caseOf(incident, journal.incidents, exhibits, exhibit));
  const html = file
    ? incidentReport(file, SYSTEM_CLOCK.isoTime())
    : await periodReport(journal, periodOf(flags, journal), SYSTEM_CLOCK.isoTime(), (one) =>
        caseOf(one, journal.incidents, exhibits),
      );
  if (file && bundle !== undefined)
    await writeBundle(
      bundle,
      file.incident.id,
      exhibit ? file.incident.exhibits[exhibit - 1] : file.cited?.summary,
      exhibits,
    );
  journal.db.exec('COMMIT');
  await pipeline([html], openOutput(flags.output));
  return EXIT.done;
}
