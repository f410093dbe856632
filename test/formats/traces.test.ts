// One known spectrum in many layouts. What is expected comes from the levels as they are defined here.
import { describe, expect, it } from 'vitest';
import { scratch, write } from '../support/processes.mjs';
import { read, refusal } from '../support/reading.js';
import { db, linear } from '../support/signals.mjs';

const folder = scratch();
const file = (...lines) => write(folder, 'trace.csv', `${lines.flat(9).join('\n')}\n`);

/** dBm in 100 kHz, every 250 kHz from 760 to 784.75 MHz. */
const POINTS = Array.from({ length: 100 }, (_, point) => {
  const mhz = 760 + point / 4;
  return { mhz, hz: mhz * 1e6, dbm: (mhz > 768.5 && mhz < 777.5 ? -30 : -85) + ((7 * point) % 11) / 4, point };
});
const BAND = '765.125-780.125';
const TRUTH_DBM = db(
  POINTS.filter(({ mhz }) => mhz > 765.125 && mhz < 780.125).reduce((all, { dbm }) => all + 2.5 * linear(dbm), 0),
);
const rows = (format) => POINTS.map(format);
const PLAIN = rows(({ hz, dbm }) => `${hz},${dbm.toFixed(2)}`);
const HEADINGS = 'Frequency (Hz),Level (dBm)';
const RBW = 'RBW,100000,Hz';
const RBW_FLAG = { rbwHz: 1e5 };

async function found(lines, options = {}) {
  const { db: level, spectrum, notes } = await read(file(lines), options);
  return {
    offDb: Math.round(100 * (level(BAND) - TRUTH_DBM)) / 100 + 0,
    unit: spectrum.unit,
    peaks: spectrum.peakDetector,
    notes: notes.join('\n'),
  };
}
const RIGHT = { offDb: 0, unit: 'dBm', peaks: false };

describe('a resolution bandwidth', () => {
  it.each([
    'RBW,100k',
    'RBW,0.1M',
    'RBW,0.1,MHz',
    'RBW;100 kHz',
    'RBW,"100,000",Hz',
    'RBW,100 000 Hz',
    'RBW,1e5',
    'RBW,100.000 kHz',
    'RBW (kHz),100',
    'RBW [MHz]: 0.1',
    'RBW/kHz,100',
    'rbw_hz,100000',
    'Res BW,100 kHz (Auto)',
    'RBW,Auto,100kHz',
    'Resolution Bandwidth:,100000,Hz',
    '# RBW=100kHz VBW=1MHz',
    '# VBW: 1 MHz, RBW: 100 kHz',
    '! RBW 100 kHz',
    'RBW 100 kHz',
    'Roof scan with an RBW of 100 kHz',
    'VBW,3000,AUTO,RBW,100000,MAN',
    'Span/RBW,106\nRBW,100000\nVBW/RBW,3\nRBW Mode,Manual',
  ])('is read from %j', async (line) => expect(await found([line, HEADINGS, PLAIN])).toMatchObject(RIGHT));

  it('is read from a heading, or from under the numbers', async () => {
    expect(await found(['Frequency (Hz),"Level (dBm, RBW 100 kHz)"', PLAIN])).toMatchObject(RIGHT);
    expect(await found([HEADINGS, PLAIN, '', RBW])).toMatchObject(RIGHT);
  });

  it.each([
    ['RBW,100,000,Hz', /several numbers/],
    ['RBW,100', /could be Hz, kHz or MHz/],
    ['RBW,100 furlongs', /not a resolution bandwidth/],
    ['RBW,100,kc/s', /not a resolution bandwidth/],
    ['RBW,100k\nRBW,30k', /more than one/],
    ['RBW,Auto', /Add --rbw/],
  ])('is refused as %j, unless a flag gives it', async (line, message) => {
    expect(await refusal(file(line, HEADINGS, PLAIN))).toMatch(message);
    expect(await found([line, HEADINGS, PLAIN], RBW_FLAG)).toMatchObject(RIGHT);
  });

  it('may differ from range to range, and yields to a flag with a note', async () => {
    const wide = rows(({ hz, dbm }) => `${hz},${dbm + 10}`);
    expect(await found([RBW, HEADINGS, PLAIN.slice(0, 50), 'RBW,1 MHz', wide.slice(50)])).toMatchObject(RIGHT);
    expect(await found(['RBW,1M', PLAIN], RBW_FLAG)).toMatchObject({
      ...RIGHT,
      notes: expect.stringContaining('1000000 Hz; using 100000'),
    });
  });
});

describe('a level unit', () => {
  it.each([
    ...[
      'f,Level dBuV',
      'Frequenz [Hz],Pegel [dBµV]',
      'Hz,dBμV',
      'x,y/dBuV',
      'freqHz,levelDBuV',
      'f,U dB(µV)',
      'f,Level in dB?V',
      'Taaj,Taso (dBuV)',
      'Частота (Hz),Уровень (dBuV)',
      'f,dB re 1 uV',
    ].map((head) => [head, 'dBuV']),
    ...[
      'Y Axis Units,dBuV',
      '# unit: dBuV',
      'Units,Hz,dBuV',
      'Levels are in dBuV',
      'Ref Level,107,dBuV',
      'Amplitude,dBuV',
      'Frequency,Level\nHz,dBuV',
      'Frequency,Level\n[Hz],[dBuV]',
      'Ref Level,0,dBm\nLevel unit,dBuV',
    ].map((head) => [head, 'dBuV']),
    ['f,E [dB(µV/m)]', 'dBuV/m'],
    ['f,field_dbuv_m', 'dBuV/m'],
    ['f,E (dBuV / m)', 'dBuV/m'],
    ['f,Level (dBmV)', 'dBmV'],
    ['f,Level (dBFS)', 'dBFS'],
    ['f,Trace 1 (avg)', 'dBm'],
  ])('is read from %j', async (head, unit) =>
    expect(await found([RBW, head, PLAIN])).toMatchObject({ offDb: 0, unit }),
  );

  it.each([
    ['PSD (dBm/Hz)', -50],
    ['PSD dBm per Hz', -50],
    ['PSD [dB(mW/Hz)]', -50],
    ['PSD (dBm Hz^-1)', -50],
    ['PSD (dBW/Hz)', -80],
    ['Level (dBm/kHz)', -20],
    ['Level (dBm/1 MHz)', 10],
    ['Level per 10 kHz (dBm)', -10],
    ['Power (dBW)', -30],
    ['Power (dBpW)', 90],
  ])('%s is honoured', async (heading, addDb) => {
    expect(await found([RBW, `f,${heading}`, rows(({ hz, dbm }) => `${hz},${dbm + addDb}`)])).toMatchObject(RIGHT);
  });

  it.each([
    ['P (W)', (dbm) => linear(dbm - 30), 'dBm'],
    ['P [µW]', (dbm) => linear(dbm + 30), 'dBm'],
    ['power_nw', (dbm) => linear(dbm + 60), 'dBm'],
    ['PSD (W/Hz)', (dbm) => linear(dbm - 80), 'dBm'],
    ['U (mV)', (dbuv) => 10 ** (dbuv / 20) / 1000, 'dBuV'],
    ['E (V/m)', (dbuv) => 10 ** (dbuv / 20) / 1e6, 'dBuV/m'],
  ])('%s is linear', async (heading, convert, unit) => {
    const addDb = unit === 'dBm' ? 0 : 107;
    const lines = [RBW, `f,${heading}`, rows(({ hz, dbm }) => `${hz},${convert(dbm + addDb).toExponential(5)}`)];
    expect(await found(lines)).toMatchObject({ offDb: addDb, unit });
  });

  it.each([
    'f,Level (dBc)',
    'f,S (dBm/m²)',
    'f,S (W/m2)',
    'f,H (dBµA/m)',
    'f,Level (counts)',
    'f,Level [%]',
    'f,Gain (dBi)',
    'Y Unit,dBx',
    'f,Level\nHz,dBx',
    'f,PSD',
    'f,Level (dBm/sr)',
  ])('is never dBm by default under %j', async (head) =>
    expect(await refusal(file(RBW, head, PLAIN))).toMatch(/not a level unit that is known/),
  );

  it('is read from the cells, which may change their prefix', async () => {
    const cells = rows(({ mhz, dbm }) => `${mhz < 770 ? `${mhz} MHz` : `${mhz / 1000} GHz`},${dbm} dBuV`);
    expect(await found([RBW, cells])).toMatchObject({ offDb: 0, unit: 'dBuV' });
    expect(await found([RBW, rows(({ mhz, dbm }) => `${mhz} MHz ${dbm} dBuV`)])).toMatchObject({
      offDb: 0,
      unit: 'dBuV',
    });
    expect(await refusal(file(RBW, cells.with(9, '762.25 MHz,-80 dBm')))).toMatch(
      /:11: "-80 dBm" is not a level in dBuV/,
    );
  });

  it('is asked for where the numbers are no decibels', async () => {
    const milliwatts = rows(({ hz, dbm }) => `${hz},${linear(dbm)}`);
    for (const head of ['', HEADINGS]) expect(await refusal(file(RBW, head, milliwatts))).toMatch(/look linear/);
    expect(await found([RBW, milliwatts], { levelUnit: 'mW' })).toMatchObject(RIGHT);
  });
});

describe('a detector', () => {
  it.each([
    'f,Max Hold',
    'f,MaxHold (dBm)',
    'f,max_dbm',
    'f,Peak [dBm]',
    'f,Trace 1 (Max Hold)',
    'f,QP (dBm)',
    '# Max hold, 10 minutes',
    'Trace Mode: MAXH',
    'Detector,Pos Peak',
    'Detection,+Peak',
    'Detector,Rosenfell',
    'Det=Peak',
    'Function,MaxHold',
    'Detector,RMS\nDetector,Peak',
  ])('holds peaks under %j', async (head) =>
    expect(await found([RBW, head, PLAIN])).toMatchObject({ offDb: 0, peaks: true }),
  );

  it.each([
    'f,Average (dBm)',
    'Max Hold,Off',
    'Detector,Sample\nPeak Search,On\nMax Mixer Level,-10',
    'Scan of 10 min\nTrace Mode,Clear/Write',
  ])('holds none under %j', async (head) => expect(await found([RBW, head, PLAIN])).toMatchObject(RIGHT));

  it.each(['f,Min Hold (dBm)', '! DATA Freq,SA Min Hold', 'Detection,MinusPeak', 'Detector,-Peak', '# min hold'])(
    'is refused under %j',
    async (head) => expect(await refusal(file(RBW, head, PLAIN))).toMatch(/minima/),
  );
});

describe('the columns', () => {
  it.each([
    ['level first', 'Level (dBm),Frequency (MHz)', ({ mhz, dbm }) => `${dbm},${mhz}`],
    ['level first, bare', '', ({ hz, dbm }) => `${dbm},${hz}`],
    ['counted', 'No,Frequency (MHz),Level (dBm)', ({ point, mhz, dbm }) => `${point + 1},${mhz},${dbm}`],
    ['counted, bare', '', ({ point, hz, dbm }) => `${point},${hz},${dbm}`],
    ['with an unnamed index', ',freq_mhz,power_dbm', ({ point, mhz, dbm }) => `${point},${mhz},${dbm}`],
    ['timed', 'Time,Frequency (MHz),Level (dBm)', ({ mhz, dbm }) => `2026-03-17 09:15:00,${mhz},${dbm}`],
    ['indented', ',Frequency (MHz),Level (dBm)', ({ mhz, dbm }) => `,${mhz},${dbm}`],
    ['in two units', 'Frequency (Hz),Frequency (MHz),Level (dBm)', ({ hz, mhz, dbm }) => `${hz},${mhz},${dbm}`],
    [
      'after a limit',
      'f (MHz),Limit (dBm),Level (dBm),Result',
      ({ mhz, dbm, point }) => `${mhz},${-point},${dbm},PASS`,
    ],
    ['after minima', 'f (MHz),Min (dBm),Avg (dBm),Max (dBm)', ({ mhz, dbm }) => `${mhz},${dbm - 5},${dbm},${dbm + 5}`],
    ['beside blank traces', '! DATA Freq,SA Blank,SA Clear-Write,SA Blank', ({ hz, dbm }) => `${hz},-200,${dbm},0`],
    ['spaced', 'Freq (MHz) Level (dBm)', ({ mhz, dbm }) => `  ${mhz}   ${dbm}`],
    ['spaced, with decimal commas', 'Freq/MHz Pegel/dBm', ({ mhz, dbm }) => `${mhz} ${dbm}`.replaceAll('.', ',')],
    [
      'with thousands marks',
      'f (kHz);Level (dBm)',
      ({ mhz, dbm }) => `${mhz.toFixed(3)};${String(dbm).replace('.', ',')}`,
    ],
    ['in GHz', 'f (GHz),Level', ({ mhz, dbm }) => `${(mhz / 1000).toFixed(5)},${dbm}`],
    ['alone', 'XStart,760,MHz\nXStop,784.75,MHz', ({ dbm }) => `${dbm}`],
  ])('may be %s', async (_, head, format) => expect(await found([RBW, head, rows(format)])).toMatchObject(RIGHT));

  it('never take a second frequency for a trace', async () => {
    const pairs = rows(({ hz, dbm }) => `${hz},${dbm - 3},${hz},${dbm}`);
    for (const head of ['', 'Freq,Amp,Freq,Amp'])
      expect(await found([RBW, head, pairs], { trace: 2 })).toMatchObject(RIGHT);
    const rigol = rows(({ hz, dbm }) => `${hz},Hz,${dbm - 3}, dBm,,${hz},Hz,${dbm}, dBm,`);
    expect(
      await found(['Trace1,,,,,Trace2,', 'Freq,,Amp,,,Freq,,Amp,,', rigol], { ...RBW_FLAG, trace: 2 }),
    ).toMatchObject(RIGHT);
  });

  it.each([
    ['', ({ mhz, dbm }) => `${mhz.toFixed(2)},${dbm.toFixed(2)}`.replaceAll('.', ','), /--trace/],
    [
      HEADINGS,
      ({ mhz, dbm }) => `${mhz.toFixed(2)},${dbm.toFixed(2)}`.replaceAll('.', ','),
      /more numbers than there are headings/,
    ],
    [HEADINGS, ({ hz, dbm }) => `${hz.toLocaleString('en')},${dbm}`, /more numbers than there are headings/],
    ['', ({ hz, mhz }) => `${hz},${mhz}`, /no rows of a frequency and a level/],
    [HEADINGS, ({ hz, mhz }) => `${hz},${mhz}`, /no instrument could have measured 760 dBm/],
    ['Time (s),Level (dBm)', ({ point, dbm }) => `${point / 100},${dbm}`, /zero-span/],
    ['Frequency (rpm),Level (dBm)', ({ hz, dbm }) => `${hz},${dbm}`, /"rpm" is not a unit of frequency/],
    ['Frequency (MHz),Level (dBm)', ({ hz, dbm }) => `${hz},${dbm}`, /no radio frequency/],
  ])('are refused under %j as in %s', async (head, format, message) =>
    expect(await refusal(file(RBW, head, rows(format)))).toMatch(message),
  );
});

describe('the rows', () => {
  it('may fall, be shuffled, overlap or repeat', async () => {
    const shuffled = PLAIN.map((_, row) => PLAIN[(37 * row) % 100]);
    for (const some of [PLAIN.toReversed(), shuffled, [PLAIN.slice(0, 51), PLAIN.slice(50)]])
      expect(await found([RBW, some])).toMatchObject(RIGHT);
    const scaled = (factor) => rows(({ hz, dbm }) => `${hz},${dbm + db(factor)}`);
    expect(await found([RBW, HEADINGS, scaled(0.5), '', HEADINGS, scaled(1.5)])).toMatchObject({
      ...RIGHT,
      notes: expect.stringContaining('mean of 2 sweeps'),
    });
  });

  it('may come from hops that overlap on grids of their own', async () => {
    const hop = (firstMHz) =>
      Array.from({ length: 40 }, (_, point) => `${firstMHz + point / 4},${-50 + (point % 2) / 1000}`);
    const { db: level } = await read(file(RBW, hop(760), hop(767.03), hop(774.06)));
    expect(level('762-782')).toBeCloseTo(-50 + db(200), 2);
  });

  it('are not moved in a logarithmic sweep', async () => {
    const mhz = Array.from({ length: 2000 }, (_, point) => 600 * 1.5 ** (point / 1999));
    const { db: level } = await read(
      file(
        RBW,
        mhz.map((one) => `${one.toFixed(6)},${one > 768 && one < 778 ? -30 : -90}`),
      ),
    );
    expect([level('769-777'), level('763-767.5'), level('778.5-783')]).toEqual(
      [-30 + db(80), -90 + db(45), -90 + db(45)].map((one) => expect.closeTo(one, 1)),
    );
  });

  it.each([1.1, 1.43, 1.5, 2.5, 0.6])('leave no gap where steps of %s kHz are rounded', async (stepKHz) => {
    const lines = Array.from(
      { length: 400 },
      (_, point) => `${(773 + (point * stepKHz) / 1000).toFixed(3)},${-50 + (point % 2) / 1000}`,
    );
    expect((await read(file(RBW, lines))).db('773.05-773.15')).toBeCloseTo(-50, 2);
  });

  it('leave a gap where points are missing', async () => {
    const { db: level } = await read(file(RBW, PLAIN.toSpliced(70, 1).toSpliced(20, 1)));
    expect([level('764-766'), level('777-778'), level('766-777')]).toEqual([
      Number.NaN,
      Number.NaN,
      expect.any(Number),
    ]);
    expect(level('766-777')).not.toBeNaN();
  });

  it('that are left out are noted', async () => {
    const markers = ['Markers', '773000000,10', '770000000,20'];
    const { notes, ...result } = await found([
      RBW,
      HEADINGS,
      PLAIN.slice(0, 30),
      'Overload at 09:15',
      PLAIN.slice(30),
      markers,
      'Total,100',
    ]);
    expect([result, notes]).toEqual([
      RIGHT,
      expect.stringMatching(/2, the first at line 33: "Overload at 09:15"\n.*markers.*line 105/),
    ]);
    const cut = await read(write(folder, 'cut.csv', [RBW, ...PLAIN].join('\n').slice(0, -4)));
    expect([cut.db('784-784.6') < -70, cut.notes[0]]).toEqual([true, 'line 101 is cut short and was left out']);
    expect(await refusal(file(RBW, PLAIN.with(5, '761250000,oops')))).toMatch(/:7: "oops" is not a level/);
  });

  it.each([-1000, -2147.48, -200, -174, 0, 9.91e37, 'nan'])('that all hold %s were never swept', async (filler) => {
    expect(
      await refusal(
        file(
          RBW,
          HEADINGS,
          rows(({ hz }) => `${hz},${filler}`),
        ),
      ),
    ).toMatch(/blank/);
  });

  it('count as not measured where a sweep did not finish, and are refused where no instrument could be', async () => {
    const { db: level, notes } = await read(
      file(
        RBW,
        rows(({ hz, dbm, mhz }) => `${hz},${mhz > 780 ? -999 : dbm}`),
      ),
    );
    expect([level('779-781'), notes.join()]).toEqual([
      Number.NaN,
      expect.stringMatching(/19 of its points, the first on line 83/),
    ]);
    expect(await refusal(file(RBW, PLAIN.with(5, '761250000,185')))).toMatch(
      /:7: no instrument could have measured 185 dBm/,
    );
  });
});

describe("vendors' files", () => {
  const shifted = (addDb, separator = ',') => rows(({ hz, dbm }) => `${hz}${separator}${dbm + addDb}`);

  it('Anritsu: each trace has its own settings, and codes are not guessed', async () => {
    const setup = (name, ...settings) => [`# Begin TRACE ${name} Setup`, settings, 'SPAN=25.000000', '# Setup Done'];
    const data = (name, addDb) => [
      `# Begin TRACE ${name} Data`,
      rows(({ point, mhz, dbm }) => `P_${point}=${dbm + addDb} , ${mhz} MHz`),
      '# Data Done',
    ];
    const spa = (...first) => [
      '<ANRITSU>',
      ...setup('A', 'RBW=0.100000', ...first),
      ...setup('B', 'UNITS=0.000000', 'RBW=1.000000', 'DETECTION=0.000000'),
      ...data('A', 0),
      ...data('B', 10),
      'MKR_SPA_FREQ0=773.0',
    ];
    expect(await found(spa('UNITS=0.000000'))).toMatchObject(RIGHT);
    expect(await found(spa('UNITS=0.000000'), { trace: 2 })).toMatchObject({
      offDb: 0,
      peaks: true,
      notes: expect.stringContaining('--detector rms'),
    });
    expect(await refusal(file(spa('UNITS=3.000000')))).toMatch(/"code 3" is not a level unit/);
    expect(
      await found([
        '# Begin TRACE A Setup',
        'RBW,0.1',
        '# Begin SPA Data',
        rows(({ point, mhz, dbm }) => `P_${point},${dbm},${mhz},MHz`),
      ]),
    ).toMatchObject(RIGHT);
  });

  it('Rohde & Schwarz: windows, minima beside maxima, frames and a spectrogram', async () => {
    const top = [
      'Type;FSW;',
      'Center Freq;773000000;Hz',
      'Ref Level;-10;dBm',
      'RBW;100000;Hz',
      'x-Unit;Hz;',
      'y-Unit;dBm;',
    ];
    const auto = [
      'Window;1;Frequency Sweep',
      'Trace 1;;',
      'Detector;AUTOPEAK;',
      'Values;100;',
      rows(({ hz, dbm }) => `${hz};${dbm};${dbm - 9}`),
    ];
    const second = ['Window;2;Frequency Sweep', 'Trace 1;;', 'Detector;RMS;', 'Values;100;', shifted(-4, ';')];
    expect(await found([top, ...auto, ...second])).toMatchObject({ offDb: 0, peaks: true });
    expect(await found([top, ...auto, ...second], { trace: 2 })).toMatchObject({ offDb: -4, peaks: false });
    const frame = (number, factor) => [
      `Frame;${number};`,
      'Timestamp;17.Mar 26;09:15:00.5',
      'Values;100;',
      shifted(db(factor), ';'),
    ];
    expect(await found([top, 'Trace 1:;;', ...frame(0, 0.5), ...frame(-1, 1.5)])).toMatchObject(RIGHT);
    const columns = rows(({ hz, dbm }) => `${hz},${dbm + db(0.2)},${dbm + db(1.8)}`);
    expect(
      await found([
        RBW,
        'Timestamp (Relative),00:00:01:000,00:00:00:000',
        'Frequency [Hz],Magnitude [dBm],Magnitude [dBm]',
        columns,
      ]),
    ).toMatchObject(RIGHT);
  });

  it('Tektronix: results before the trace, and settings far above it', async () => {
    const results = [
      '[Results]',
      ',Range,Freq Abs,,Scan Detector 1 Ampl,,',
      '1,C,773000000,Hz,67.4,dBuV',
      '2,C,770000000,Hz,43.2,dBuV',
    ];
    const lines = [
      '[Global Parameters]',
      ',20000000,Hz',
      'Reference Level,0,dBm',
      'Frequency,0,Hz',
      'Frequency Range,Multi,',
      'RBW,,100000,Hz,',
      'RBW Auto Enabled,,True,,',
      'Threshold,,15,dBm,',
      '[Trace Parameters]',
      'Scan1 ',
      'Trace Processing Function,MaxHold,',
      results,
      '[Traces]',
      '[Trace]',
      'Scan1 ,,dBuV,-0.005,0.01',
      'NumberPoints,100',
      'XUnits,Hz',
      PLAIN,
    ];
    expect(await found(lines)).toMatchObject({ offDb: 0, unit: 'dBuV', peaks: true });
  });

  it('Keysight ESA: a row of units under the headings', async () => {
    const lines = [
      '03/17/26 09:15:00,c:\\trace1.csv',
      'Center Frequency:,773000000,Hz',
      'Resolution Bandwidth:,100000,Hz',
      'Reference Level:,0,dBm',
      'Num Points:,100',
      '',
      ',Trace 1,Trace 2',
      'Hz,dBuV,dBuV',
      rows(({ hz, dbm }) => `${hz},${dbm},-2147.48`),
    ];
    expect(await found(lines)).toMatchObject({ offDb: 0, unit: 'dBuV' });
  });
});
