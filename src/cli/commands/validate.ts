import { loadConfig } from '../../config/load.js';
import { openConfiguredRecording } from '../../daemon/file-source.js';
import { formatRange } from '../../units.js';
import { counted, methodWords } from '../../verdict/wording.js';
import { EXIT } from '../exit.js';
import { note, print } from '../terminal.js';

export async function run(path: string): Promise<number> {
  const { source, stations, influx, alerts, range, plan } = loadConfig(path);
  if (source.type === 'file' && source.path !== '-') {
    const recording = await openConfiguredRecording(source);
    recording.source.close();
    for (const text of recording.notes) note(`${source.path}: ${text}`);
  }
  if (plan.presetSource) note(`The country preset comes from: ${plan.presetSource}.`);
  const outputs = [...(influx ? ['influx'] : []), ...alerts.map(({ name }) => name)];
  print(
    `${path} is valid: source ${source.type}, ${formatRange(range)} MHz, ${counted(stations.length, 'station')}, outputs: ${outputs.join(', ') || 'none'}`,
    ...stations.map(
      ({ id, mask, method, antennas }) => `  ${id}: ${formatRange(mask.block)} MHz, ${methodWords(method, antennas)}`,
    ),
  );
  return EXIT.done;
}
