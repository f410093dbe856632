// Which column of a station list holds what.
import { InputError, quote } from '../../errors.js';
import { type Dimension, type Heading, readHeading } from '../../unit-names.js';

interface Field {
  dimension?: Dimension;
  /** Its headings without their units, the surest first. Of the columns that are filled in, the surest is read. */
  headings: RegExp[];
}

const TX = '((tx|transmit(ter)?|downlink|dl|assigned|licen[cs]ed|channel|carrier|band) )*';
const FREQUENCY = '(f|freq(uency|uentie|uenz|uence|uenza)?|frecuencia|frekvens)';
const RADIATED = '(ei?rp|pire)';
const edge = (words: string): RegExp[] => [
  new RegExp(`^${TX}((${FREQUENCY}|block) )?(${words})( (${FREQUENCY}|edge))*$`),
];

const FIELDS = {
  id: {
    headings: [
      /^((station|site|antenna|antenne|licen[cs]e)? ?(id|code|number)|station|site)$/,
      /^((station|site|licen[cs]e|cell|sector|transmitter) (no|nr|ref(erence)?|id(entifier)?)|licen[cs]e|call ?sign|identifier)$/,
    ],
  },
  name: { headings: [/^((station|site) )?(name|naam)$/] },
  block: {
    dimension: 'frequency',
    headings: [
      /^((frequency|freq|downlink) )?(block|blok)$/,
      new RegExp(`^${TX}(${FREQUENCY} )?(block|bloc|range)$`),
      new RegExp(`^(downlink|dl|${TX}${FREQUENCY})$`),
    ],
  },
  low: { dimension: 'frequency', headings: edge('low(er|est)?|from|start|min') },
  high: { dimension: 'frequency', headings: edge('high(er|est)?|upper|to|stop|end|max') },
  center: {
    dimension: 'frequency',
    headings: [
      /^((cent(er|re) )?freq(uency|uentie)?|cent(er|re))$/,
      /^(downlink|dl)$/,
      new RegExp(`^${TX}(cent(er|re|ral) |sende|mitten)?${FREQUENCY}( (tx|dl|downlink|cent(er|re)))?$`),
    ],
  },
  width: {
    dimension: 'frequency',
    headings: [
      /^(bandwidth|bandbreedte|width|bw)$/,
      new RegExp(`^${TX}(block )?(bandwidth|width|bw|bandbreite|largeur de bande|ancho de banda)$`),
    ],
  },
  power: {
    dimension: 'level',
    headings: [
      /^((tx |transmit |zend)?(power|vermogen) )?ei?rp( power)?$/,
      /^(tx |transmit |zend)?(power|vermogen)$/,
      new RegExp(
        `^${TX}((antenna|mean|average|radiated|power|puissance|potencia|leistung) )*${RADIATED}( (power|antenna|value|mean))*$`,
      ),
      new RegExp(
        `^${TX}((max(imum)?|antenna|permitted|authori[sz]ed|radiated|power) )*${RADIATED}( (max(imum)?|power|antenna))*$`,
      ),
      /^((max(imum)?|radiated|tx) )*(power|puissance|potencia|(sende)?leistung)$/,
    ],
  },
  reference: { headings: [/^(antenna )?(power|ei?rp) (type|reference)$/, /^(type|reference)$/] },
  antennas: { headings: [/^(number of )?antennas$/, /^((no|nr|num|n)( of)? |tx )antennas$|^antenna count$/] },
  distance: {
    dimension: 'distance',
    headings: [/^distance$/, /^(dist(ance|ancia)?|afstand|entfernung|abstand)( (to|from)( the)? probe)?$/],
  },
  couplingLoss: { dimension: 'level', headings: [/^coupling ?loss$/] },
  pci: { headings: [/^((lte|nr) )?(pci|phys(ical)? cell id(entity)?)$/] },
  fullLoad: { headings: [/^full ?load$/] },
  conducted: { headings: [/^conducted$/] },
  terminal: { headings: [/^terminal$/] },
  latitude: { headings: [/^lat(itude)?( (deg(rees)?|wgs|decimal))*$/] },
  longitude: { headings: [/^(lon(g(itude)?)?|lng)( (deg(rees)?|wgs|decimal))*$/] },
  operator: {
    headings: [
      /^((network |mobile )?operator|licen[cs]ee|licen[cs]e holder|vergunninghouder|betreiber|exploitant)( (name|company))?$/,
    ],
  },
  licence: { headings: [/^(licen[cs]e|vergunning|authori[sz]ation)( ?(id|no|nr|number|nummer|ref(erence)?))?$/] },
  site: {
    headings: [
      /^site (id|code|no|nr|number|ref(erence)?)$/,
      /^(site|site name|location|locatie|standort)$/,
      /^(site )?(address|adres)$/,
    ],
  },
  height: {
    dimension: 'distance',
    headings: [/^((antenna|antenne) ?)?(height|hoogte|hauteur)( (agl|above ground))?$/],
  },
  azimuth: { headings: [/^((antenna|antenne) )?(azimuth?|bearing|hoofdstraalrichting)( deg(rees)?)?$/] },
  eirpSource: { headings: [/^((ei?rp|power) source|source of (the )?(ei?rp|power))$/] },
} satisfies Record<string, Field>;

/** These bear on no verdict. One of their columns may give the id or the name too. */
export const FOR_REPORTS = ['operator', 'licence', 'site', 'height', 'azimuth', 'eirpSource'] as const;

export type FieldName = keyof typeof FIELDS;
export const FIELD_NAMES = Object.keys(FIELDS) as FieldName[];

/** The user's own word on which heading holds what. */
export type ColumnNames = Partial<Record<FieldName, string>>;

export interface Column extends Heading {
  index: number;
  heading: string;
  /** Lower is surer. */
  rank: number;
  /** The column that gives its unit, row by row, and whether that is headed just "Unit". */
  unitColumn?: { index: number; isGeneric: boolean };
}

export type Columns = Record<FieldName, Column[]>;

export const dimensionOf = (field: FieldName): Dimension | undefined => (FIELDS[field] as Field).dimension;

/** Of a last resort: "From" may be a date, and "Frequency" holds a range only where there is no bandwidth. */
export const DOUBTFUL_RANK = 10;

const isSameText = (a: string, b: string): boolean => a.trim().toLowerCase() === b.trim().toLowerCase();

/** Under any heading that is understood whole, and over a doubtful one. */
const UNKNOWN_UNIT_RANK = 5;

function columnOf(field: FieldName, heading: string, index: number): Column {
  const { dimension, headings } = FIELDS[field] as Field;
  const { words, unit, unknown } = readHeading(heading, dimension ?? 'time');
  // A number names the band, as in "EIRP 700 MHz". A bandwidth would change the meaning, and stays.
  const rankOf = (some: string): number =>
    headings.findIndex((pattern) => pattern.test(some.replace(/ ?(\d{3,}( ?mhz)?|\d+(?!\d| ?.?hz))/g, '').trim()));
  const bare = unknown && dimension ? readHeading(heading.replace(unknown, ''), dimension).words : words;
  const whole = rankOf(words);
  const rank = whole < 0 && rankOf(bare) >= 0 ? UNKNOWN_UNIT_RANK : whole;
  const isDoubtful =
    (field === 'block' && rankOf(bare) === 2) ||
    (rank >= 0 && !unit && /^(from|to|start|stop|end|min|max|range)$/.test(bare));
  // In "Power (EIRP)" and "Frequency (DL)" the brackets hold part of the name.
  const isName = whole >= 0 && bare !== words;
  return {
    words,
    unit,
    unknown: isName ? undefined : unknown,
    index,
    heading,
    rank: isDoubtful ? DOUBTFUL_RANK : rank,
  };
}

/** "Antenna ERP Unit" belongs to "Antenna ERP", "Frequency unit" to any frequency, and "Unit" to the power. */
function unitColumnOf(field: FieldName, column: Column, words: string[]): Column['unitColumn'] {
  const kin = { frequency: 'freq(uency)?', level: '(power|ei?rp)', distance: 'distance', time: '' }[
    dimensionOf(field) ?? 'time'
  ];
  const own = words.findIndex((one) => one === `${column.words} unit` || one === `${column.words} units`);
  const index =
    own >= 0 || field === 'width' || field === 'couplingLoss'
      ? own
      : words.findIndex((one) => new RegExp(`^${kin} units?$`).test(one));
  const generic = field === 'power' ? words.findIndex((one) => /^units?$/.test(one)) : -1;
  return index >= 0 ? { index, isGeneric: false } : generic >= 0 ? { index: generic, isGeneric: true } : undefined;
}

export function findColumns(headings: readonly string[], names: ColumnNames = {}): Columns {
  const words = headings.map((heading) => readHeading(heading, 'time').words);
  const isForReports = (field: string): boolean => (FOR_REPORTS as readonly string[]).includes(field);
  const taken = Object.entries(names).flatMap(([field, heading]) => (isForReports(field) ? [] : heading));
  const entries = FIELD_NAMES.map((field) => {
    const name = names[field];
    const all = headings.map((heading, index) => columnOf(field, heading.trim(), index));
    const found =
      name === undefined
        ? all.filter(
            ({ rank, heading }) => rank >= 0 && (isForReports(field) || !taken.some((one) => isSameText(one, heading))),
          )
        : all.filter(({ heading }) => isNamed(heading, name)).map((column) => ({ ...column, rank: -1 }));
    return [
      field,
      found
        .map((column) => ({ ...column, unitColumn: unitColumnOf(field, column, words) }))
        .sort((a, b) => a.rank - b.rank),
    ];
  });
  return Object.fromEntries(entries);
}

/** A row of units adds to a heading, and the user need not say so. */
const isNamed = (heading: string, name: string): boolean =>
  isSameText(heading, name) || isSameText(heading.replace(/ \([^()]*\)$/, ''), name);

export function columnNamed(headings: readonly string[], name: string): number {
  const index = headings.findIndex((heading) => isNamed(heading, name));
  if (index >= 0) return index;
  throw new InputError(`no column is headed ${quote(name)}. There are: ${headings.slice(0, 60).map(quote).join(', ')}`);
}

export function hasWhatIsNeeded(columns: Columns): boolean {
  const has = (field: FieldName): boolean => columns[field].length > 0;
  return (has('id') || has('name')) && (has('block') || (has('low') && has('high')) || (has('center') && has('width')));
}
