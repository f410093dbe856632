import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { readStationList } from '../../dist/formats/tables/stations.js';
import { exchangeText } from '../../dist/formats/traces/sm1809-writer.js';
import { openRecording, readCorrectionTable } from '../../dist/index.js';
import { scratch, write } from '../support/processes.mjs';
import { check, fuzz, read, refusal } from '../support/reading.js';
import { db, findings, integral, SITES, spectrumOf, verdictAt } from '../support/signals.mjs';

const folder = scratch();
const file = (contents, name = 'sample.csv') => write(folder, name, contents);
const range = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const levelDb = (site, lowMHz, widthMHz) => db(integral(site, lowMHz, lowMHz + widthMHz)).toFixed(2);
const CARRIER_DB = expect.closeTo(-20, 1);

/** 748-798 MHz in rows of 2 MHz, with rtl_power's repeated last value. */
function sweep(site, { binMHz = 0.1, stamp = '2026-02-15, 12:29:54', repeat = true } = {}) {
  return range(25, (hop) => {
    const levels = range(Math.round(2 / binMHz), (bin) => levelDb(site, 748 + 2 * hop + bin * binMHz, binMHz));
    return [
      stamp,
      (748 + 2 * hop) * 1e6,
      (750 + 2 * hop) * 1e6,
      (binMHz * 1e6).toFixed(2),
      16,
      ...levels,
      ...(repeat ? [levels.at(-1)] : []),
    ].join(', ');
  });
}

/** Points 100 kHz apart, each the power in 30 kHz. */
const points = (site, write) =>
  range(501, (point) => write(748 + point / 10, Number(levelDb(site, 747.95 + point / 10, 0.1)) + db(0.3)));
const twoColumns = (site) => [
  'Frequency (MHz),Level (dBm)',
  ...points(site, (mhz, level) => `${mhz.toFixed(1)},${level.toFixed(2)}`),
];
const keysight = (detector, more = []) => [
  'Trace',
  'Swept SA',
  'Number of Points,501',
  'RBW,30000',
  `Detector,${detector}`,
  ...more,
  'X Axis Units,Hz',
  'Y Axis Units,dBm',
  'DATA',
  ...points(SITES.faulty, (mhz, level) => `${Math.round(mhz * 1e6)},${level}`),
];
const exchange = [
  ...[
    'FileType Common Exchange Format 2.0',
    'LocationName Test',
    'FreqStart 748000',
    'FreqStop 798000',
    'FilterBandwidth 30',
    'LevelUnits dBm',
    'Date 2026-02-15',
    'DataPoints 501',
    'Detector RMS',
    '',
  ],
  ...['23:59:55', '00:00:05'].map((time) => [time, ...points(SITES.clean, (_, level) => level.toFixed(2))].join(',')),
];
const text = (lines) => `${lines.join('\n')}\n`;

/** A file as people, Windows and spreadsheets save it. */
const SAVINGS = {
  'with a byte-order mark': (plain) => `\uFEFF${plain}`,
  'as UTF-16': (plain) => Buffer.from(`\uFEFF${plain}`, 'utf16le'),
  'as big-endian UTF-16 without a mark': (plain) => Buffer.from(plain, 'utf16le').swap16(),
  'as Windows-1252 under a title': (plain) => Buffer.from(`Messung S\xfcd \x96 Dach\n\n${plain}`, 'latin1'),
  'with CRLF': (plain) => plain.replaceAll('\n', '\r\n'),
  'with semicolons and decimal commas': (plain) => plain.replaceAll(',', ';').replace(/(\d)\.(\d)/g, '$1,$2'),
  'with tabs': (plain) => plain.replaceAll(',', '\t'),
  'in capitals': (plain) => plain.toUpperCase(),
  'with empty rows': (plain) => plain.replace(/\n(.*\n)/, '\n\n$1,,,\n'),
  'without a last line end': (plain) => plain.trimEnd(),
};

describe('sweep files', () => {
  it('sum to the true power, with or without the repeated last value, gzipped or not', async () => {
    for (const contents of [
      text(sweep(SITES.clean)),
      text(sweep(SITES.clean, { repeat: false })),
      gzipSync(text(sweep(SITES.clean))),
    ]) {
      const { db: level, spectrum } = await read(file(contents));
      expect([level('768-778'), spectrum.unit]).toEqual([CARRIER_DB, 'dB']);
    }
  });

  it('give the linear mean of interleaved and overlapping hops, without the levels that are none', async () => {
    const rows = [
      '100, 104, 1, 9, 0, 0, nan, -inf, 0',
      '106, 110, 1, 9, 0, 0, 0, 0',
      '102, 106, 1, 9, 10, 10, 0, 0',
      '100, 104, 1, 9, 10, -1.#J, -nan, 0',
    ];
    const { spectrum } = await read(file(text(rows.map((row) => `2026-02-15, 12:00:00, ${row}`))));
    expect([...spectrum.power]).toEqual([5.5, 1, 10, 5.5, 1, 1, 1, 1, 1, 1].map((power) => expect.closeTo(power, 9)));
  });

  it('leave out a last line that is cut off, even within a number, but refuse such a line elsewhere', async () => {
    const rows = sweep(SITES.clean, { repeat: false });
    for (const cut of [4, 100, rows[0].length - 7]) {
      const { db: level, notes } = await read(file(text(rows) + rows[0].slice(0, -cut)));
      expect([level('748-750'), notes.length <= 1]).toEqual([expect.closeTo(-87, 1), true]);
    }
    expect(await refusal(file(text(rows.with(3, rows[3].slice(0, -100)))))).toMatch(
      /sample.csv:4: the row has \d+ levels/,
    );
  });

  it('are in local time, cut into periods between sweeps, and never guess at a date', async () => {
    const at = (stamp) => sweep(SITES.clean, { stamp });
    const recording = await openRecording(
      file(text(['12:00:00', '12:00:05', '12:00:10'].flatMap((time) => at(`15.02.2026, ${time}`)))),
    );
    const traces = [await recording.next(10), await recording.next(10), await recording.next(10)];
    expect(traces.map((trace) => trace && [trace.sweeps, trace.startMs])).toEqual([
      [2, +new Date(2026, 1, 15, 12)],
      [1, +new Date(2026, 1, 15, 12, 0, 10)],
      undefined,
    ]);
    const ambiguous = file(text(at('01/02/2026, 1:00:00 PM')));
    expect(await read(ambiguous)).toMatchObject({
      spectrum: { startMs: undefined },
      notes: [expect.stringContaining('--date-order')],
    });
    expect((await read(ambiguous, { dateOrder: 'dmy' })).spectrum.startMs).toBe(+new Date(2026, 1, 1, 13));
  });

  it('show a violation in fine bins, and none in bins too coarse to part it from the carrier', async () => {
    expect(findings(await check(file(text(sweep(SITES.faulty)))))).toEqual(['763 violation', '778 violation']);
    const shifted = (mhz) => SITES.clean(mhz + 0.7);
    expect(findings(await check(file(text(sweep(shifted, { binMHz: 1 })))))).toEqual([]);
  });

  it("do not take an unwindowed FFT's leakage for a shoulder", async () => {
    const leak = (mhz) =>
      SITES.clean(mhz) +
      (Math.abs(mhz - 773) > 4.5
        ? ((SITES.clean(773) * 0.25) / (2 * Math.PI ** 2)) *
          (1 / (Math.abs(mhz - 773) - 4.4) - 1 / (Math.abs(mhz - 773) + 4.6))
        : 0);
    const levels = range(200, (bin) => levelDb(leak, 748 + bin / 4, 0.25));
    const path = file(`2026-02-15, 12:00:00, 748000000, 798000000, 250000, 1, ${levels}\n`);
    const { artifact, power } = await (await openRecording(path)).next(10);
    expect([artifact[76] / power[76] > 0.7, findings(await check(path))]).toEqual([true, []]);
  });

  it('are refused beyond the limits', async () => {
    const [row] = sweep(SITES.clean);
    expect(await refusal(file(`${row}\n${'1'.repeat(17 << 20)}`))).toMatch(/:2: the line is longer than 16 MiB/);
    expect(await refusal(file(`${row}\n${'\n'.repeat(200_000)}`))).toMatch(/hold no data/);
    expect(await refusal(file(`${row}\n2026-02-15, 12:00:00, 1, 5000000000, 1, 1, 0\n`))).toMatch(
      /more than 4000000 bins/,
    );
    expect(await refusal(file(`${row}\n2026-02-15, 12:00:00, 1, 2, 1, 1, 0\n`))).toMatch(/span more than 4000000 bins/);
    expect(await refusal(file(gzipSync(Buffer.alloc(100 << 20)), 'g_773M_2400k.cs8.gz'))).toMatch(/400 times its size/);
  });
});

describe('analyser traces', () => {
  it('honour the resolution bandwidth, and ask for it', async () => {
    const path = file(text(twoColumns(SITES.clean)));
    expect((await read(path, { rbwHz: 30e3 })).db('768-778')).toEqual(CARRIER_DB);
    expect(await refusal(path)).toMatch(/--rbw/);
    expect(
      (await read(file(text(keysight('RMS', ['RBW Filter,Gaussian', 'RBW Filter BW,3dB']))))).db('768-778'),
    ).toBeCloseTo(-20.24, 1);
  });

  it('let peaks show no violation, and refuse minima', async () => {
    const verdict = async (...args) => verdictAt(await check(file(text(keysight(...args)))), 763);
    expect([
      await verdict('RMS'),
      await verdict('Peak'),
      await verdict('Normal'),
      await verdict('RMS', ['Trace Type,Maxhold']),
    ]).toEqual(['violation shoulder', ...Array(3).fill('inconclusive marginal')]);
    expect(await refusal(file(text(keysight('NegPeak'))))).toMatch(/minima/);
    expect(await refusal(file(text(keysight('RMS').slice(0, -5))))).toMatch(/says 501 points and it holds 496/);
  });

  it('read Rohde & Schwarz, trace by trace and in their own unit', async () => {
    const section = (number, detector, addDb) => [
      `TRACE ${number}:;;`,
      `Detector;${detector};`,
      'Values;501;',
      ...points(
        SITES.clean,
        (mhz, level) => `${Math.round(mhz * 1e6)};${(level + addDb).toFixed(2).replace('.', ',')};`,
      ),
    ];
    const path = file(
      Buffer.from(
        text([
          'Type;FSV;',
          'RBW;30000,000000;Hz',
          'x-Unit;Hz;',
          'y-Unit;dB\xb5V;',
          ...section(1, 'RMS', 107),
          ...section(2, 'AUTOPEAK', 117),
        ]),
        'latin1',
      ),
      'trace.dat',
    );
    const [first, second] = [await read(path), await read(path, { trace: 2 })];
    expect([first.db('768-778'), first.spectrum.unit, first.spectrum.peakDetector]).toEqual([
      expect.closeTo(87, 1),
      'dBuV',
      false,
    ]);
    expect([second.db('768-778'), second.spectrum.peakDetector]).toEqual([expect.closeTo(97, 1), true]);
  });

  it('read FieldFox comments and linear units', async () => {
    const lines = [
      '! FILETYPE CSV',
      '! RBW 30 kHz',
      '! FREQ UNIT Hz',
      '! DATA UNIT W',
      'BEGIN',
      ...points(SITES.clean, (mhz, level) => `${Math.round(mhz * 1e6)},${10 ** (level / 10) / 1000}`),
      'END',
    ];
    expect((await read(file(text(lines)))).db('768-778')).toEqual(CARRIER_DB);
  });

  it('read bare columns, say what they assumed, and ask where the unit is in doubt', async () => {
    const bare = (scale) => file(text(points(SITES.clean, (mhz, level) => `${+(mhz * scale).toFixed(1)}\t${level}`)));
    for (const scale of [1, 1e6]) {
      const { db: level, notes } = await read(bare(scale), { rbwHz: 30e3 });
      expect([level('768-778'), notes.join()]).toEqual([
        CARRIER_DB,
        expect.stringMatching(/Hz is assumed.*dBm is assumed.*no detector/),
      ]);
    }
    expect(await refusal(bare(1000), { rbwHz: 30e3 })).toMatch(/--frequency-unit/);
  });
});

describe('ITU-R SM.1809', () => {
  it('is read scan by scan, past midnight', async () => {
    const recording = await openRecording(file(text(exchange)));
    expect([(await recording.next(5)).startMs, (await recording.next(5)).startMs]).toEqual([
      Date.parse('2026-02-15T23:59:55Z'),
      Date.parse('2026-02-16T00:00:05Z'),
    ]);
  });

  it('is read with several bands', async () => {
    const lines = [
      'FreqStart 100000;200000',
      'FreqStop 102000;201000',
      'FilterBandwidth 1000;1000',
      'LevelUnits dBuV;dBuV',
      'DataPoints 3;2',
      '',
      '12:00:00,10,20,30;,40,50',
    ];
    const { db: level } = await read(file(text(lines)));
    expect([level('100.5-101.5'), level('200.5-201.5')]).toEqual([expect.closeTo(20, 6), expect.closeTo(50, 6)]);
  });

  it('comes back as it was written', async () => {
    const header = {
      location: 'Roof\nFreqStart 1',
      latitude: 52.5,
      longitude: -5.25,
      unit: 'dBm',
      bandwidthHz: 30e3,
      startMs: 1.8e12,
      scanS: 1,
      peakDetector: false,
      note: '',
    };
    const written = exchangeText(spectrumOf(SITES.clean), header);
    expect(written).toContain('Latitude 52.30.00N\nLongitude 005.15.00W\nFreqStart 733010\n');
    const { db: level, spectrum } = await read(file(written));
    expect([level('768-778'), spectrum.startMs]).toEqual([CARRIER_DB, 1.8e12]);
  });
});

const TABLE = ['Frequency (MHz),Loss (dB)', '700,1.5', '750.5,1.75', '800,2.25'];
const STATIONS = ['ID,Operator,Block,EIRP (dBm),Antennas', 'a,"X, Inc",758-768,60.5,2', 'b,Y,768 – 778,58,4'];

describe('tables', () => {
  it('read Touchstone in each form as the loss of S21', () => {
    const table = (options, s21, order = '') =>
      readCorrectionTable(
        file(`! note\n${options}\n${order}\n0.7 0 0 ${s21} 0 0\n0.8 0 0 ${s21} 0 0 ! end\n0.7 1 1 1 1\n`, 'a.s2p'),
      );
    const expected = [700e6, 800e6].map((hz) => ({ hz: expect.closeTo(hz, 0), db: expect.closeTo(6.02, 2) }));
    expect([
      table('# GHZ S DB R 50', '-6.02 90 -99 0'),
      table('#', '0.5 45 9 0'),
      table('# ghz s ri', '0.3 0.4 9 0'),
      table('# MA', '9 0 0.5 0', '[Two-Port Data Order] 12_21'),
    ]).toEqual(Array(4).fill(expected));
  });

  it.each([
    ['EIRP (dBm)', '60', 60],
    ['EIRP dBW', '30', 60],
    ['erp_dbw', '27.85', 60],
    ['Power (W EIRP)', '1000', 60],
    ['ERP [kW]', '1', 62.15],
    ['Power', '27.85 dBW ERP', 60],
  ])('read a power under "%s" of %s', (heading, value, eirp) => {
    expect(readStationList(file(`Station,Low (MHz),High (MHz),${heading}\na,768,778,${value}\n`))).toEqual([
      { line: 2, fields: { id: 'a', block: '768-778', eirp }, forReports: {} },
    ]);
  });

  it('name every row whose power could be read two ways', () => {
    const path = file(
      'id;frequency;bandwidth;power;unit\na;773;10;60;dBm\n\nb;773;10;1.000 W EIRP;\nc;773;10;60 EIRP;\n',
    );
    expect(() => readStationList(path)).toThrow(/:2: .*EIRP or ERP.*\n.*:4: .*thousands mark.*\n.*:5: .*dBm, dBW or W/);
  });

  it('refuse a table whose columns or unit are in doubt', () => {
    expect(readCorrectionTable(file('Loss (dB),Frequency (MHz)\n1.5,700\n1.7,800\n'))[1]).toEqual({
      hz: 800e6,
      db: 1.7,
    });
    expect(() => readCorrectionTable(file('MHz,dB\n#DIV/0!,1\n700,1.5\n800,1.7\n'))).toThrow(
      /:2: .* is not a frequency/,
    );
    expect(() => readCorrectionTable(file('700,5,1,5\n800,5,1,7\n'))).toThrow(/more than two numbers/);
    expect(() => readCorrectionTable(file('700000,1\n800000,2\n'))).toThrow(/Hz or kHz/);
  });
});

describe.each(Object.keys(SAVINGS))('saved %s, a file gives the same:', (saving) => {
  const saved = (lines) => file(SAVINGS[saving](text(lines)));
  it.each([
    ['a sweep', sweep(SITES.clean), {}],
    ['two columns', twoColumns(SITES.clean), { rbwHz: 30e3 }],
    ['Keysight', keysight('RMS'), {}],
    ['SM.1809', exchange, {}],
  ])('%s', async (_, lines, options) => {
    expect((await read(saved(lines), options)).spectrum.power).toEqual(
      (await read(file(text(lines)), options)).spectrum.power,
    );
  });

  it('tables', () => {
    expect(readCorrectionTable(saved(TABLE))).toEqual([
      { hz: 700e6, db: 1.5 },
      { hz: 750.5e6, db: 1.75 },
      { hz: 800e6, db: 2.25 },
    ]);
    const stations = readStationList(
      saved(STATIONS.map((line) => (saving.includes('1252') ? line.replace('–', '\x96') : line))),
    );
    expect(stations.map(({ fields }) => [fields.block, fields.eirp, fields.antennas])).toEqual([
      ['758-768', 60.5, 2],
      ['768-778', 58, 4],
    ]);
  });
});

describe('cut or corrupted, gives a result or a clear error:', () => {
  const coarse = (lines) => lines.filter((_, index) => index % 10 === 0);
  it('a sweep', () => fuzz(file(text(sweep(SITES.faulty, { binMHz: 0.5 })))));
  it('two columns', () => fuzz(file(text(coarse(twoColumns(SITES.faulty)))), { options: { rbwHz: 1e6 } }));
  it('Keysight', () => fuzz(file(text(keysight('RMS'))), { within: 200 }));
  it('SM.1809', () => fuzz(file(text(exchange)), { within: 260 }));
  it('a correction table', () => fuzz(file(text(TABLE)), { use: readCorrectionTable }));
  it('Touchstone', () =>
    fuzz(file('# MHZ S MA R 50\n700 0 0 .5 0 .5 0 0 0\n800 0 0 .5 0 .5 0 0 0\n', 'b.s2p'), {
      use: readCorrectionTable,
    }));
  it('a station list', () => fuzz(file(text(STATIONS)), { use: readStationList }));
});
