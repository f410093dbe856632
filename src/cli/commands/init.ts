import { writeFileSync } from 'node:fs';
import { configTemplate, type ReceiverKind, type SurveyedStation } from '../../config/template.js';
import { fileError, InputError } from '../../errors.js';
import { EXIT } from '../exit.js';
import { print } from '../terminal.js';

interface Flags {
  receiver: ReceiverKind;
  country?: string;
  survey?: string | true;
}

const SCHEMA = new URL('../../../config/bemwatch.schema.json', import.meta.url).href;

async function surveyed({ receiver, country, survey }: Flags): Promise<SurveyedStation[]> {
  const [{ parseConfig }, { stationsOf }, { withRecording }, { surveyRecording, surveySource }] = await Promise.all([
    import('../../config/load.js'),
    import('../../daemon/survey.js'),
    import('../input.js'),
    import('../survey.js'),
  ]);
  const config = parseConfig('the new configuration', configTemplate(receiver, country, SCHEMA));
  const { cells } = await (typeof survey === 'string'
    ? withRecording(survey, {}, (recording) => surveyRecording(recording))
    : surveySource(config));
  const stations = stationsOf(cells, config.plan);
  if (stations.length === 0)
    throw new InputError(
      'the survey found no cell in the 700 MHz downlinks. Check the antenna, or leave out --survey and write the stations in',
    );
  return stations;
}

export async function run(path: string, flags: Flags): Promise<number> {
  const stations = flags.survey ? await surveyed(flags) : undefined;
  const text = configTemplate(flags.receiver, flags.country, SCHEMA, stations);
  if (path === '-') {
    process.stdout.write(text);
    return EXIT.done;
  }
  try {
    writeFileSync(path, text, { flag: 'wx' });
  } catch (error) {
    throw fileError(path, error);
  }
  const next = stations
    ? `Check the blocks of its ${stations.length} station(s) and put in their EIRP`
    : 'Put in your stations and their EIRP';
  print(`Wrote ${path}. ${next}, then run: bemwatch doctor --config ${path}`);
  return EXIT.done;
}
