import {
  accessSync,
  appendFileSync,
  chmodSync,
  chownSync,
  constants,
  existsSync,
  mkdirSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { identityPath, newProbeId, savedProbeId, saveIdentity } from '../../config/probe-id.js';
import { fileError, InputError } from '../../errors.js';
import { readTextFile } from '../../formats/text/decode.js';
import { Journal, journalPath } from '../../store/journal.js';
import { isRoot, makeFolderFor } from '../../system/account.js';
import { environmentLine, parseEnvironment } from '../../system/environment-file.js';
import { findService, isSameFile, type Service } from '../../system/service.js';
import { HOW_TO_FREE, isServiceRunning, loadSecrets, secretsPathsFor, serviceAccount } from '../discovery.js';
import { EXIT } from '../exit.js';
import { Dialogue } from '../init/dialogue.js';
import { type Draft, render } from '../init/draft.js';
import type { InitFlags } from '../init/flags.js';
import { hasAnswers, interview } from '../init/interview.js';
import { receiverFrom } from '../init/receiver.js';
import { note, print } from '../terminal.js';

const LOCAL_FILE = 'bemwatch.yaml';

/** Before the questions, so that no answer is given in vain. */
function checkWritable(path: string, service: Service | undefined): void {
  if (existsSync(path))
    throw new InputError(
      `${path}: it already exists. Edit it, or name another file${service ? ` such as ./${LOCAL_FILE}` : ''}`,
    );
  try {
    if (service) mkdirSync(dirname(path), { recursive: true });
    accessSync(dirname(path), constants.W_OK);
  } catch (error) {
    if (!service || isRoot()) throw fileError(path, error);
    throw new InputError(
      `the service's ${path} takes root. Run this with sudo, or name a file such as ./${LOCAL_FILE}`,
    );
  }
}

/** A probe that has measured here keeps its id. */
function proposedId(dataDir: string | undefined): string {
  if (dataDir === undefined || !existsSync(journalPath(dataDir))) return newProbeId();
  const saved = savedProbeId(dataDir);
  if (saved) return saved.id;
  try {
    const journal = Journal.read(dataDir);
    const setUp = journal.setUp();
    journal.close();
    return setUp?.probe.id ?? newProbeId();
  } catch {
    // The daemon tells what is wrong with its journal.
    return newProbeId();
  }
}

function write(path: string, draft: Draft, service: Service | undefined): void {
  const secretsPath = secretsPathsFor(path, service)[0];
  try {
    const hasSecrets = draft.outputs.length > 0 && existsSync(secretsPath);
    const { text, secrets } = render(draft, hasSecrets ? parseEnvironment(readTextFile(secretsPath)).keys() : []);
    if (secrets.size > 0) {
      const lines = [...secrets].map(([name, value]) => environmentLine(name, value));
      appendFileSync(secretsPath, (hasSecrets ? '\n' : '') + lines.join(''), { mode: 0o600, flush: true });
      print(`Wrote ${[...secrets.keys()].join(', ')} to ${secretsPath}.`);
    }
    writeFileSync(path, text, { flag: 'wx', flush: true });
  } catch (error) {
    throw fileError(path, error);
  }
  // Whatever the umask, the service must be able to read it. It holds no secret.
  if (service) chmodSync(path, 0o644);
  if (!service?.dataDir) return;
  const owner = serviceAccount(service);
  makeFolderFor(owner, service.dataDir);
  saveIdentity(service.dataDir, draft.id);
  if (owner) chownSync(identityPath(service.dataDir), owner.uid, owner.gid);
}

function nextStep(path: string, { stations, surveyed }: Draft, isForService: boolean): string {
  const then = isForService ? 'sudo systemctl enable --now bemwatch' : `bemwatch doctor --config ${path}`;
  if (stations?.every(({ eirp }) => eirp)) return `Next: ${then}`;
  if (stations) return `It has no EIRP yet, and the probe does not start without. Put that in, then run: ${then}`;
  const edit = surveyed
    ? `Check the blocks of its ${surveyed.length} station(s) and put in their EIRP`
    : 'Put in your stations and their EIRP';
  return `${edit}, then run: bemwatch doctor --config ${path}`;
}

export async function run(given: string | undefined, flags: InitFlags): Promise<number> {
  const installed = findService();
  const isAsking = flags.ask && given !== '-' && process.stdin.isTTY === true && process.stderr.isTTY === true;
  // A script of someone who is not root goes on getting its file where it stands.
  const path = given ?? (installed && (isRoot() || isAsking || hasAnswers(flags)) ? installed.configPath : LOCAL_FILE);
  const service = isSameFile(path, installed?.configPath) ? installed : undefined;
  if (path !== '-') checkWritable(path, service);
  if (path !== '-' && (isAsking || hasAnswers(flags))) loadSecrets(path, service);
  if (installed && (isAsking || hasAnswers(flags) || flags.survey === true) && (await isServiceRunning(installed)))
    note(`The service is running, and holds its receiver. To use that receiver here: ${HOW_TO_FREE}.`);

  const { dataDir } = service ?? {};
  const draft: Draft = {
    id: flags.id ?? proposedId(dataDir),
    country: flags.country,
    dataDir,
    ...receiverFrom(flags),
    outputs: [],
  };
  const dialogue = isAsking ? new Dialogue() : undefined;
  // What the service would start from by itself never gets an EIRP that no one has given.
  const keepsExamples = !isAsking && !hasAnswers(flags) && !(service && given === undefined);
  await interview(draft, flags, dialogue, keepsExamples).finally(() => dialogue?.close());
  if (path === '-') {
    const { text, secrets } = render(draft);
    if (secrets.size > 0)
      note(`It takes these from the environment, which you must set: ${[...secrets.keys()].join(', ')}`);
    process.stdout.write(text);
    return EXIT.done;
  }
  write(path, draft, service);
  if (!keepsExamples && draft.outputs.every(({ kind }) => kind === 'influx'))
    note('warning: it has no alert output, so no one is told of a violation, or that the probe has gone blind.');
  print(`Wrote ${path}. ${nextStep(path, draft, service !== undefined)}`);
  return EXIT.done;
}
