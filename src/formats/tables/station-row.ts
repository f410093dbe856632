import { at, InputError, quote } from '../../errors.js';
import { isNumber, type Marks, plainNumber } from '../../numbers.js';
import {
  type Context,
  dbmOver,
  FREQUENCY,
  type Kind,
  parseDecibels,
  parseDistanceM,
  parsePower,
  parseYesNo,
  type Reference,
  referenceIn,
  splitQuantity,
  withoutReference,
} from '../../quantities.js';
import { findUnit, type Unit } from '../../unit-names.js';
import { contains, formatMHz, formatRange, type Range, readHz, readRange, widthHz } from '../../units.js';
import {
  type Column,
  type Columns,
  DOUBTFUL_RANK,
  dimensionOf,
  type FieldName,
  FOR_REPORTS,
} from './station-columns.js';

/** A bare number's unit is guessed, and a wrong guess never gives a block on the raster. */
const EDGE: Kind = {
  ...FREQUENCY,
  what: 'a frequency',
  bare: (value) => (value < 1e4 ? 'MHz' : value < 1e7 ? 'kHz' : 'Hz'),
  possible: [1e7, 1e11],
};
const WIDTH: Kind = {
  ...EDGE,
  bare: (value) => (value < 1e3 ? 'MHz' : value < 1e6 ? 'kHz' : 'Hz'),
  possible: [2e5, 2e8],
};

/** Two columns of one quantity, such as watts and dBW, are rounded apart by no more than this. */
const SAME_DB = 0.1;

export type Fields = Record<string, string | number | boolean>;

/** Reads one row of a station list. */
export class StationRow {
  /** What was assumed or passed over, in words that hold for any row. */
  readonly notes: string[] = [];
  /** The columns that were read. */
  readonly used: [FieldName, Column][] = [];

  constructor(
    private readonly columns: Columns,
    private readonly cells: readonly string[],
    private readonly marks: Marks = {},
  ) {}

  id(): string {
    const [[id], [name]] = [this.filled('id'), this.filled('name')];
    const column = id && (id.rank <= 0 || !name) ? id : name;
    if (column) this.used.push(['id', column]);
    return this.text(column);
  }

  block(): Range {
    const rank = (...fields: FieldName[]): number =>
      Math.max(...fields.map((field) => this.filled(field)[0]?.rank ?? 99));
    const hz = (field: FieldName, kind = EDGE): number =>
      this.read(field, (text, context) => Math.round(readHz(text, kind, context))) ?? 0;
    const ranks = [rank('block'), rank('low', 'high'), rank('center', 'width')].map((one) =>
      one < DOUBTFUL_RANK ? 0 : one,
    );
    const way = ranks.indexOf(Math.min(...ranks));
    if (ranks[way] > DOUBTFUL_RANK || (way === 0 && ranks[0] > 0 && isNumber(this.text(this.filled('block')[0]))))
      throw new InputError('the row has no block: no range, no low and high, and no frequency and bandwidth');
    if (way === 0) return this.read('block', (text, context) => readRange(text, EDGE, context)) as Range;
    if (way === 1) return { lowHz: hz('low'), highHz: hz('high') };
    const [centerHz, bandwidthHz] = [hz('center'), hz('width', WIDTH)];
    return { lowHz: centerHz - bandwidthHz / 2, highHz: centerHz + bandwidthHz / 2 };
  }

  /** Nothing if its block cannot be read. */
  isWithin(range: Range): boolean | undefined {
    return this.optional(() => contains(range, this.block()), 'its block cannot be read');
  }

  /** In degrees; NaN if it is not given. */
  position(): [latitude: number, longitude: number] {
    return [plainNumber(this.text(this.filled('latitude')[0])), plainNumber(this.text(this.filled('longitude')[0]))];
  }

  /** With the keys and units of a station in the configuration. A register may give more than one method. */
  fields(hasAntenna: boolean): { fields: Fields; distanceM?: number; forReports: Fields } {
    const [id, name, block] = [this.id(), this.text(this.filled('name')[0]), this.block()];
    const methods = (['power', 'couplingLoss', 'distance'] as const).filter((field) => this.filled(field).length > 0);
    // The user's own choice comes first, then a plain heading, such as "EIRP" or "Distance", and then the power.
    const rank = (field: FieldName): number => {
      const [{ rank: own }] = this.filled(field);
      return own < 0 ? own : field === 'distance' && !hasAntenna ? 2 : Number(own > (field === 'power' ? 1 : 0));
    };
    const [method] = methods.toSorted((a, b) => rank(a) - rank(b));
    for (const other of methods.filter((one) => one !== method))
      this.notes.push(
        `where both are filled in, ${quote(this.filled(method)[0].heading)} gives the EIRP and ${quote(this.filled(other)[0].heading)} does not`,
      );
    const distance = (): number | undefined => this.read('distance', parseDistanceM);
    const all = {
      id,
      name: name && name !== id ? name : undefined,
      block: formatRange(block),
      eirp:
        method === 'power'
          ? this.read('power', (text, context, column) => this.eirpDbm(text, context, column, block))
          : undefined,
      antennas: this.read('antennas', wholeNumber),
      distance: method === 'distance' ? distance() : undefined,
      couplingLoss: method === 'couplingLoss' ? this.read('couplingLoss', parseDecibels) : undefined,
      pci: this.optional(() => this.read('pci', wholeNumber), 'a PCI that is not one number is not used'),
      fullLoad: this.optional(
        () => this.read('fullLoad', parseYesNo),
        'a full load that is not yes or no counts as no',
      ),
      conducted: this.read('conducted', parseYesNo),
      terminal: this.read('terminal', parseYesNo),
    };
    const fields = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined)) as Fields;
    return {
      fields,
      forReports: this.forReports(),
      distanceM:
        method === 'distance' ? undefined : this.optional(distance, 'a distance that cannot be read is not shown'),
    };
  }

  private forReports(): Fields {
    const read = (field: FieldName, [column]: Column[]): string | number | undefined => {
      const text = this.text(column);
      if (field === 'azimuth') return text.replace(',', '.');
      if (field !== 'height') return text;
      const context = (): Context => ({ unit: this.unitOf(field, column), marks: this.marks });
      return this.optional(() => `${parseDistanceM(text, context())} m`, 'a height that cannot be read is not shown');
    };
    const given = FOR_REPORTS.filter((field) => this.filled(field).length > 0);
    return Object.fromEntries(
      given.map((field) => [field, read(field, this.filled(field))]).filter(([, value]) => value),
    );
  }

  private text(column: Pick<Column, 'index'> | undefined): string {
    const text = (column && this.cells[column.index]?.trim()) ?? '';
    return /^(-+|–|#?n\/a|null)$/i.test(text) ? '' : text;
  }

  /** The surest of the field's columns that are filled in. */
  private filled(field: FieldName): Column[] {
    const all = this.columns[field].filter((column) => this.text(column));
    return all.filter(({ rank }) => rank === all[0].rank);
  }

  private optional<Value>(read: () => Value, note: string): Value | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.notes.push(note);
      return undefined;
    }
  }

  private read<Value>(
    field: FieldName,
    parse: (text: string, context: Context, column: Column) => Value,
  ): Value | undefined {
    const columns = this.filled(field);
    const values = columns.map((column) =>
      at(
        () => `under ${quote(column.heading)}`,
        () => parse(this.text(column), { unit: this.unitOf(field, column), marks: this.marks }, column),
      ),
    );
    const isSame = (value: Value): boolean =>
      JSON.stringify(value) === JSON.stringify(values[0]) ||
      (field === 'power' && Math.abs(Number(value) - Number(values[0])) <= SAME_DB);
    const other = values.findIndex((value, index) => index > 0 && !isSame(value));
    if (other > 0)
      throw new InputError(
        `${quote(columns[0].heading)} and ${quote(columns[other].heading)} disagree. Keep one, or choose under stations.columns`,
      );
    if (columns.length > 0) this.used.push([field, columns[0]]);
    return values[0];
  }

  /** The unit of a bare number: from its unit's column, or its heading. */
  private unitOf(field: FieldName, column: Column): Unit | undefined {
    const dimension = dimensionOf(field);
    if (!dimension) return undefined;
    const { unit, unknown, unitColumn } = column;
    const name = withoutReference(this.text(unitColumn)).trim();
    const named = name ? findUnit(name, dimension) : undefined;
    if (named && unit && (named.toBase(2) !== unit.toBase(2) || named.base !== unit.base))
      throw new InputError(`its heading gives one unit and its row another, ${quote(name)}. Keep one`);
    // A column headed just "Unit" may be about something else.
    const stranger = named
      ? undefined
      : name && !(unitColumn?.isGeneric && unit && !/^db/i.test(name))
        ? name
        : unknown;
    const hasOwn = !isNumber(this.text(column)) && /[a-z]/i.test(withoutReference(this.text(column)));
    if (stranger && !hasOwn)
      throw new InputError(
        `${quote(stranger)} is not a unit of ${dimension === 'level' ? 'power' : dimension} that is known`,
      );
    return named ? { ...named, perHz: named.perHz ?? unit?.perHz } : unit;
  }

  /** A column of its own overrules the heading, as in Ofcom's register. A "Type" or "Reference" only adds to it. */
  private referenceOf(power: Column): Reference | undefined {
    const inHeading = referenceIn(power.heading);
    for (const column of this.columns.reference) {
      const text = this.text(column);
      const reference = /^[\W_]*(db[mw]|[mk]?w)?[\W_]*$/i.test(withoutReference(text)) ? referenceIn(text) : undefined;
      if (column.rank <= 0 && !reference && (inHeading ? /trp|mrp|conduct/i.test(text) : text))
        throw new InputError(`${quote(text)} is neither EIRP nor ERP`);
      if (reference && column.rank > 0 && inHeading && inHeading !== reference)
        throw new InputError(`${quote(column.heading)} says ${quote(text)}, against the heading. Keep one`);
      if (reference) return reference;
    }
    return referenceIn(this.text(power.unitColumn)) ?? inHeading;
  }

  private eirpDbm(text: string, context: Context, column: Column, block: Range): number {
    const reference = referenceIn(text) ?? this.referenceOf(column);
    const power = parsePower(text, { ...context, reference });
    if (!context.unit && !splitQuantity(withoutReference(text))?.[1])
      throw new InputError(
        `nothing says whether the power ${quote(text)} is in dBm, dBW or W. Put the unit in the heading`,
      );
    if (!reference)
      throw new InputError(`nothing says whether the power ${quote(text)} is EIRP or ERP. Put that in the heading`);
    if (power.perHz) this.notes.push(`a power in each ${formatMHz(power.perHz)} MHz is taken to fill the block`);
    if (/\b(max|permitted|authori)/.test(column.words))
      this.notes.push(
        `${quote(column.heading)} is taken as the mean EIRP at full load. If the station radiates less, every level reads too high`,
      );
    return dbmOver(power, widthHz(block));
  }
}

function wholeNumber(text: string): number {
  if (Number.isInteger(plainNumber(text))) return plainNumber(text);
  throw new InputError(`${quote(text)} is not a whole number`);
}
