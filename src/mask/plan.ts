import { InputError } from '../errors.js';
import { contains, formatRange, MHZ, type Range, rangeMHz, sameRange } from '../units.js';
import { checkInUse } from './band-1500.js';
import { COUNTRIES, type Country } from './countries.js';
import * as annex from './decision.js';

/** A member state's choices. What is given here wins over the country's preset. */
export interface PlanOptions {
  /** ISO 3166 code of a preset. */
  country?: string;
  sdl?: Range;
  /** PPDR uplinks: 698-703 MHz, 733-736 MHz or both. */
  ppdr?: readonly Range[];
  m2m?: boolean;
  /** Use the 200 kHz rows in 733-736 and 788-791 MHz. */
  narrowband?: boolean;
  pmse?: boolean;
  /** Whether television below 694 MHz is protected. It is unless this is false. */
  dtt?: boolean;
  inBlockLimitDbm?: number;
  /** The part of the 1.5 GHz band that is in use. */
  band1500?: Range;
}

/** Where things lie in and about a band other than that of eu-700. */
export interface Band {
  /** Where a station of this band may hold a block, and where any base station's carrier may lie. */
  own: Range[];
  downlinks: Range[];
  /** Those cut into slots, and the same with what lies beside them. */
  slots: Range[];
  examined: Range[];
  licensed: Range[];
  named: (Range & { name: string })[];
  uplink?: Range;
}

export interface OperatorBlock extends Range {
  operator: string;
}

/** A lawful national plan. */
export interface Plan {
  sdl?: Range;
  /** PPDR in 698-703 and 753-758 MHz. */
  lowerPair: boolean;
  /** PPDR or M2M in 733-736 and 788-791 MHz. */
  upperPair: boolean;
  narrowband: boolean;
  pmse: boolean;
  dtt: boolean;
  inBlockLimitDbm?: number;
  operators: OperatorBlock[];
  /** Where the country preset comes from, if one was used. */
  presetSource?: string;
  band1500?: Range;
  /** Set in the plan of any mask but eu-700. */
  band?: Band;
}

export const band = (mhz: annex.BandMHz): Range => rangeMHz(mhz[0], mhz[1]);

function preset(code: string): Country {
  const key = code.toUpperCase();
  if (Object.hasOwn(COUNTRIES, key)) return COUNTRIES[key];
  throw new InputError(
    `there is no preset for country "${code}". Choose from ${Object.keys(COUNTRIES).join(', ')}, ` +
      'or give the national options (sdl, ppdr, m2m, pmse) yourself',
  );
}

function checkPpdr(range: Range): void {
  const pairs = [annex.LOWER_PAIR, annex.UPPER_PAIR];
  if (pairs.some((pair) => sameRange(range, band(pair.uplink)))) return;
  const paired = pairs.find((pair) => sameRange(range, band(pair.downlink)));
  const hint = paired ? `: did you mean ${formatRange(band(paired.uplink))}?` : '';
  throw new InputError(
    `PPDR range ${formatRange(range)} MHz is not in part A.3. Name PPDR by its uplink, 698-703 or 733-736 MHz${hint}`,
  );
}

function checkSdl(sdl: Range, lowerPair: boolean): void {
  const refuse = (rule: string): never => {
    throw new InputError(`SDL range ${formatRange(sdl)} MHz breaks part ${rule}`);
  };
  const highMHz = sdl.highHz / MHZ;
  if (!annex.SDL_UPPER_EDGES_MHZ.includes(highMHz)) refuse('A.2(a): it must end at 758 or 753 MHz');
  if (!annex.SDL_LOWER_EDGES_MHZ.includes(sdl.lowHz / MHZ) || sdl.lowHz >= sdl.highHz) {
    refuse('A.2(b): it must start at 738, 743, 748 or 753 MHz, below its end');
  }
  const leavesRoom = highMHz === annex.LOWER_PAIR.downlink[0];
  if (leavesRoom && !lowerPair) refuse('A.2(a): it may end at 753 MHz only with PPDR in 698-703 and 753-758 MHz');
  if (!leavesRoom && lowerPair) refuse('A.2(a): PPDR uses 753-758 MHz, so it must end at 753 MHz');
}

function checkInBlockLimit(dbm: number | undefined): void {
  if (dbm !== undefined && !(Number.isFinite(dbm) && dbm <= annex.TABLE_2.limitDbm))
    throw new InputError(
      `an in-block limit of ${dbm} dBm breaks table 2, which allows at most ${annex.TABLE_2.limitDbm} dBm per 5 MHz`,
    );
}

export function withInBlockLimit(plan: Plan, inBlockLimitDbm: number | undefined): Plan {
  checkInBlockLimit(inBlockLimitDbm);
  return inBlockLimitDbm === undefined ? plan : { ...plan, inBlockLimitDbm };
}

/** Checks the choices against part A and table 2. Throws an InputError that names the rule they break. */
export function resolvePlan(options: PlanOptions = {}): Plan {
  const country = options.country === undefined ? undefined : preset(options.country);
  const sdl = options.sdl ?? (country?.sdl && band(country.sdl));
  const ppdr = options.ppdr ?? country?.ppdr?.map(band) ?? [];
  ppdr.forEach(checkPpdr);
  const lowerPair = ppdr.some((range) => sameRange(range, band(annex.LOWER_PAIR.uplink)));
  const upperPpdr = ppdr.some((range) => sameRange(range, band(annex.UPPER_PAIR.uplink)));
  if (upperPpdr && options.m2m) {
    throw new InputError('PPDR (part A.3) and M2M (part A.4) cannot both have 733-736 and 788-791 MHz. Choose one');
  }
  const upperPair = upperPpdr || options.m2m === true;
  if (options.narrowband && !upperPair) {
    throw new InputError(
      'narrowband selects the 200 kHz rows of tables 3 and 5, which protect 733-736 and 788-791 MHz. ' +
        'It needs M2M, or PPDR in 733-736',
    );
  }
  if (sdl) checkSdl(sdl, lowerPair);
  const { inBlockLimitDbm, band1500 } = options;
  checkInBlockLimit(inBlockLimitDbm);
  if (band1500) checkInUse(band1500);
  return {
    sdl,
    lowerPair,
    upperPair,
    narrowband: options.narrowband ?? false,
    pmse: options.pmse ?? false,
    dtt: options.dtt ?? true,
    inBlockLimitDbm,
    operators: country?.blocks.map(([operator, mhz]) => ({ operator, ...band(mhz) })) ?? [],
    presetSource: country?.source,
    ...(band1500 && { band1500 }),
  };
}

/** The ranges in which the plan lets a base station of its band hold a block. */
export function downlinkRanges(plan: Plan): Range[] {
  if (plan.band) return plan.band.own;
  return [
    ...(plan.sdl ? [plan.sdl] : []),
    ...(plan.lowerPair ? [band(annex.LOWER_PAIR.downlink)] : []),
    band(annex.DOWNLINK),
  ];
}

/** Every range in which somebody may lawfully transmit. */
export function licensedRanges(plan: Plan): Range[] {
  if (plan.band) return plan.band.licensed;
  const bands: annex.BandMHz[] = [annex.TELEVISION, annex.UPLINK, annex.DOWNLINK_800, annex.UPLINK_800];
  if (plan.lowerPair) bands.push(annex.LOWER_PAIR.uplink);
  if (plan.upperPair) bands.push(annex.UPPER_PAIR.uplink, annex.UPPER_PAIR.downlink);
  if (plan.pmse) bands.push(annex.LOWER_GUARD_BAND, annex.DUPLEX_GAP);
  return [...bands.map(band), ...downlinkRanges(plan)];
}

/** Who holds this downlink range according to the country preset. */
export function operatorOf(plan: Plan, range: Range): string | undefined {
  return plan.operators.find((block) => contains(block, range))?.operator;
}
