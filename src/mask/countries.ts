import type { BandMHz } from './decision.js';

export interface Country {
  /** Downlink blocks. */
  readonly blocks: readonly (readonly [operator: string, band: BandMHz])[];
  readonly sdl?: BandMHz;
  /** PPDR uplinks. */
  readonly ppdr?: readonly BandMHz[];
  /** Where the entry comes from, to be shown wherever it is used. */
  readonly source: string;
}

const UNOFFICIAL = 'press and community data, not checked against licences';

// biome-ignore format: one country a line reads like the table that it is
export const COUNTRIES: Readonly<Record<string, Country>> = {
  BE: { blocks: [['Citymesh', [758, 763]], ['Telenet', [763, 768]], ['Orange', [768, 778]], ['Proximus', [778, 788]]],
        source: UNOFFICIAL },
  DE: { blocks: [['Telefónica', [758, 768]], ['Telekom', [768, 778]], ['Vodafone', [778, 788]]], source: UNOFFICIAL },
  DK: { blocks: [['TDC', [738, 758]], ['Hi3G', [758, 768]], ['TT', [768, 773]], ['TDC', [773, 788]]],
        sdl: [738, 758], source: UNOFFICIAL },
  FI: { blocks: [['DNA', [758, 768]], ['Elisa', [768, 778]], ['Telia', [778, 788]]], source: UNOFFICIAL },
  FR: { blocks: [['SFR', [758, 763]], ['Orange', [763, 773]], ['Bouygues', [773, 778]], ['Free', [778, 788]]],
        ppdr: [[698, 703], [733, 736]], source: `ANFR for PPDR; the blocks are ${UNOFFICIAL}` },
  IT: { blocks: [['Iliad', [758, 768]], ['TIM', [768, 778]], ['Vodafone', [778, 788]]], source: UNOFFICIAL },
  NL: { blocks: [['Vodafone', [758, 768]], ['KPN', [768, 778]], ['Odido', [778, 788]]],
        source: 'Staatscourant 2020-41318, in which Odido is still T-Mobile' },
};
