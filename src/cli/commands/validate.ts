import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { bandsOf } from '../../config/bands.js';
import { type ChainPart, QUANTITIES, readChainParts } from '../../config/chain.js';
import { isDeskConfig, loadDeskConfig } from '../../config/desk.js';
import { ConfigDocument } from '../../config/document.js';
import { type Config, loadConfig } from '../../config/load.js';
import { configSchema } from '../../config/schema.js';
import type { WatchedStation } from '../../config/stations.js';
import { openConfiguredRecording } from '../../daemon/sources/file-source.js';
import { noteWords, sourceNotes } from '../../daemon/sources/notes.js';
import { storageRules, storageWarnings } from '../../daemon/storage-rules.js';
import { messageOf } from '../../errors.js';
import { readTextFile } from '../../formats/text/decode.js';
import { Journal, journalPath } from '../../store/journal.js';
import { review, waitingIn } from '../../store/retention-guard.js';
import { contains, formatRange, type Range, round } from '../../units.js';
import { lasting } from '../../wording/times.js';
import { counted, methodWords } from '../../wording/verdicts.js';
import { EXIT } from '../exit.js';
import { describeRecording } from '../input.js';
import { note, print } from '../terminal.js';

function stationWords({ id, mask, method, antennas, distanceM, pci }: WatchedStation): string {
  const shown = method.type === 'relative' ? { ...method, eirpDbm: round(method.eirpDbm, 2) } : method;
  const more = [
    mask.name ?? [],
    distanceM === undefined ? [] : `${distanceM} m away`,
    pci === undefined ? [] : `PCI ${pci}`,
  ].flat();
  return [`${id}: ${formatRange(mask.block)} MHz`, methodWords(shown, antennas), ...more].join(', ');
}

function partWords({ name, quantity, values, file, notes }: ChainPart, blocks: Range[]): string[] {
  const { words, unit } = QUANTITIES[quantity];
  if (typeof values === 'number') return [`${name}: ${words} of ${round(values, 2)} ${unit}`];
  const sorted = values.map(({ db }) => round(db, 2)).sort((a, b) => a - b);
  const range = { lowHz: values[0].hz, highHz: values[values.length - 1].hz };
  const beyond = blocks.find((block) => !contains(range, block));
  const warning = beyond
    ? [`warning: it does not cover the block ${formatRange(beyond)} MHz, and is never extrapolated`]
    : [];
  return [
    `${name}${file ? ` (${file})` : ''}: ${words} of ${sorted[0]} to ${sorted.at(-1)} ${unit} over ${formatRange(range)} MHz, ${counted(values.length, 'point')}`,
    ...[...notes, ...warning].map((text) => `  ${text}`),
  ];
}

/** The checked configuration keeps only the chain's sum, so its parts are read once more. */
function chainParts(path: string): ChainPart[] {
  const document = new ConfigDocument(path, readTextFile(path), process.env);
  const chain = configSchema.shape.chain.parse(Object(document.value).chain);
  return readChainParts(document, chain, dirname(resolve(path)));
}

/** What the storage settings would delete of the journal as it is now. */
function storageWords(config: Config): string[] {
  if (!existsSync(journalPath(config.dataDir))) return [];
  let journal: Journal | undefined;
  try {
    journal = Journal.read(config.dataDir);
    const runS = journal.runS();
    const reviewed = review(journal, storageRules(config), runS);
    return [
      ...reviewed.usual,
      ...reviewed.overdue,
      ...waitingIn(reviewed, runS).map(
        ({ words, dueInS }) => `warning: ${words}. The probe raises an incident, and waits ${lasting(dueInS)} first`,
      ),
    ];
  } catch (error) {
    return [`warning: it cannot be told what the storage settings would delete: ${messageOf(error)}`];
  } finally {
    journal?.close();
  }
}

export async function run(path: string, { dataDir }: { dataDir?: string } = {}): Promise<number> {
  if (isDeskConfig(path)) {
    const { probes, poll, http } = loadDeskConfig(path);
    print(
      `${path} is valid: a desk of ${counted(probes.length, 'probe')}, asked every ${poll} s, with ${counted(http.users?.length ?? 0, 'user')}`,
    );
    return EXIT.done;
  }
  const config = loadConfig(path, { dataDir });
  const { source, stations, stationNotes, influx, alerts, plan } = config;
  const understood: string[] = [];
  if (source.type === 'file' && source.path !== '-') {
    const recording = await openConfiguredRecording(source);
    const trace =
      recording.kind === 'trace' ? await recording.next(0).finally(() => recording.source.close()) : undefined;
    recording.source.close();
    const extent = trace && {
      lowHz: round(trace.lowHz, -3),
      highHz: round(trace.lowHz + trace.binHz * trace.power.length, -3),
    };
    const levels = extent
      ? `, ${trace.peakDetector ? 'peaks' : 'mean power'} in ${trace.unit} over ${formatRange(extent)} MHz`
      : '';
    understood.push(`source: ${describeRecording(recording)}${levels}`);
    for (const text of recording.notes) note(`${source.path}: ${text}`);
  }
  if (plan.presetSource) note(`The country preset comes from: ${plan.presetSource}.`);
  const outputs = [...(influx ? ['influx'] : []), ...alerts.map(({ name }) => name)];
  const blocks = stations.map(({ mask }) => mask.block);
  const lines = [
    ...stations.map(stationWords),
    ...config.watch.map(
      ({ id, range, riseDb, learnS }) =>
        `watch ${id}: ${formatRange(range)} MHz, for a rise of ${riseDb} dB, after learning for ${lasting(learnS)}`,
    ),
    ...stationNotes,
    ...chainParts(path).flatMap((part) => partWords(part, blocks)),
    ...understood,
    ...sourceNotes(config).map((one) => `${one.state === 'ok' ? '' : 'warning: '}${noteWords(one)}`),
    ...storageWarnings(config).map((text) => `warning: ${text}`),
    ...storageWords(config),
  ];
  print(
    `${path} is valid: source ${source.type}, ${bandsOf(config)
      .map(({ range }) => formatRange(range))
      .join(' and ')} MHz, ${counted(stations.length, 'station')}, outputs: ${outputs.join(', ') || 'none'}`,
    ...lines.map((line) => `  ${line}`),
  );
  return EXIT.done;
}
