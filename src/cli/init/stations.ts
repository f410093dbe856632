// Which stations to watch. An EIRP comes from the user alone: one that is too high accuses a station falsely.
import { at, InputError, quote } from '../../errors.js';
import { formatRange, parseRange, round } from '../../units.js';
import { cellName } from '../../wording/verdicts.js';
import { note } from '../terminal.js';
import type { Dialogue } from './dialogue.js';
import { configOf, type Draft, proposedStations, type StationAnswer } from './draft.js';

/** The blocks of the country's plan, and those in which a cell was heard. */
function proposals(draft: Draft): StationAnswer[] {
  const heard = draft.surveyed ? proposedStations(draft) : [];
  const planned = draft.country ? proposedStations({ ...draft, surveyed: undefined }) : [];
  return [...heard, ...planned.filter(({ block }) => heard.every((one) => one.block !== block))];
}

function stationIn(text: string, known: StationAnswer[]): StationAnswer {
  const block = formatRange(parseRange(text));
  return known.find((one) => one.block === block) ?? { id: `mast-${block.split('-')[0]}`, block, eirp: '' };
}

/** Returns the last one's EIRP in dBm. */
function check(draft: Draft, stations: StationAnswer[]): number | undefined {
  const method = configOf({ ...draft, stations }).stations.at(-1)?.method;
  return method?.type === 'relative' ? round(method.eirpDbm, 2) : undefined;
}

/** From flags such as 768-778=60 or mast-a:768-778x2=28dBW. */
export function stationsFrom(texts: string[], draft: Draft): StationAnswer[] {
  const stations: StationAnswer[] = [];
  for (const text of texts)
    at(`--station ${quote(text)}`, () => {
      const [, id, block, antennas, eirp] = /^(?:(.+):)?([^:=]+?)(?:x(\d+))?=([^=]*\S)\s*$/.exec(text) ?? [];
      if (!eirp) throw new InputError("give the block and the station's EIRP, as in 768-778=60");
      const known = stationIn(block, proposals(draft));
      stations.push({ ...known, id: id ?? known.id, antennas: antennas ? Number(antennas) : known.antennas, eirp });
      check(draft, stations);
    });
  return stations;
}

export async function askStations(dialogue: Dialogue, draft: Draft): Promise<StationAnswer[]> {
  note(
    [
      '',
      "Watch only stations on the mast that the antenna points at. Give each one's mean EIRP per antenna over its",
      'block at full load, in dBm or as in "28 dBW ERP". Do not guess: a figure that is too high accuses it falsely.',
    ].join('\n'),
  );
  const chosen: StationAnswer[] = [];
  const askAbout = async (station: StationAnswer): Promise<void> => {
    const cell = draft.surveyed?.find(({ block }) => formatRange(block) === station.block)?.cell;
    const heard = cell ? `, ${cellName(cell)}` : draft.surveyed ? ', no cell heard' : '';
    note(`${station.id}: ${station.block} MHz${heard}`);
    const eirp = await dialogue.ask('  Its EIRP, or Enter to leave it out', (text) => {
      if (text) note(`  That is ${check(draft, [...chosen, { ...station, eirp: text }])} dBm.`);
      return text;
    });
    if (!eirp) return;
    const withAntennas = (text: string): StationAnswer => {
      if (!/^\d+$/.test(text)) throw new InputError('Give a whole number');
      const answer = { ...station, antennas: Number(text), eirp };
      check(draft, [...chosen, answer]);
      return answer;
    };
    chosen.push(
      await dialogue.ask('  Its transmit antennas', withAntennas, { fallback: String(station.antennas ?? 1) }),
    );
  };
  const proposed = proposals(draft);
  for (const station of proposed) await askAbout(station);
  const readBlock = (text: string): StationAnswer | undefined => {
    if (!text) return undefined;
    const station = stationIn(text, proposed);
    // Any power will do to see whether the block is one.
    check(draft, [...chosen, { ...station, eirp: '0' }]);
    return station;
  };
  for (;;) {
    const station = await dialogue.ask('Another block, such as 768-778, or Enter if there is none', readBlock);
    if (!station) return chosen;
    await askAbout(station);
  }
}
