import { describe, expect, it } from 'vitest';
import { scratch, write } from '../support/processes.mjs';
import { command } from '../support/reading.js';

const folder = scratch();
const STATION = 'stations: [{ id: a, block: 768-778, eirp: 60 }]';

async function validate(yaml, ...lines) {
  write(folder, 't.csv', `${lines.flat().join('\n')}\n`);
  const { out, err } = await command([
    'validate',
    write(folder, 'probe.yaml', `source: { type: simulator }\n${yaml}\n`),
  ]);
  return (out + err).replaceAll(`${folder}/`, '');
}
const list = (...lines) => validate('stations: t.csv', ...lines);

describe('a station list', () => {
  it.each([
    ['id,block,EIRP per 5 MHz (dBm)', 'a,768-778,56.99'],
    ['id,block,eirp_dbm_5mhz', 'a,768-778,56.99'],
    ['id,block,EIRP (dBm),EIRP (W)', 'a,768-778,60,1000'],
    ['id,block,Tx power (W),EIRP (dBW)', 'a,768-778,40,30'],
    ['id,block,Power (EIRP),Unit', 'a,768-778,1,kW'],
    ['id,block,Power,Unit,Type', 'a,768-778,27.85,dBW,ERP'],
    ['id,block,EIRP (dBm),Unit,Type', 'a,768-778,60,Sector W,ERP-7'],
    ['id,block,EIRP\n,MHz,dBW', 'a,768-778,30'],
    ['id,block,PIRE (dBW)', 'a,768-778,30'],
    [
      'id,Uplink (MHz),Downlink (MHz),EIRP 700 MHz (dBW)',
      'a,713-723,768-778,30\nSource: register,exported 2026\nTotal,1',
    ],
    ['id,Frequency (Rx),Frequency (Tx),Bandwidth,EIRP (dBW),Power type', 'a,718,773,10,30,mains'],
    ['# id,block,EIRP (dBm)', 'a,768-778,60'],
    ['siteId,freqLowMHz,freqHighMHz,eirpDbm', 'a,768,778,60'],
    ['Call sign;Sendefrequenz [kHz];Bandbreite [kHz];EIRP [W]', 'a;773.000;10.000;1.000,0'],
    ['id,Rx frequency,Tx frequency,Frequency unit,Bandwidth,Bandwidth unit,EIRP dBm', 'a,718,773,MHz,10000,kHz,60'],
    ['id,Start,End,Range (km),Frequency,Bandwidth,EIRP dBm', 'a,2024,2040,12,773,10,60'],
    ['id,Remark,block,EIRP dBm,Coupling loss', 'a,"On the ""old""\ntower; west",768-778,60,-'],
  ])('is understood under %j', async (...lines) => {
    expect(await list(lines)).toContain("  a: 768-778 MHz, relative to the block's 60 dBm EIRP at full load\n");
  });

  it.each([
    ['id,block,EIRP (dBk)', 'a,768-778,0', /"dbk" is not a unit of power/],
    ['id,Frequency,Bandwidth,EIRP (dBm)', 'a,773,,60', /the row has no block/],
    ['id,block,EIRP (hp)', 'a,768-778,1', /"hp" is not a unit of power/],
    ['id,block,EIRP (dBm/RE)', 'a,768-778,30', /not a unit of power/],
    ['id,block,EIRP (dBuV/m)', 'a,768-778,30', /"30" is not/],
    ['id,block,EIRP (dBm),Unit', 'a,768-778,30,dBW', /heading gives one unit and its row another/],
    ['id,block,EIRP (dBm),Type', 'a,768-778,60,ERP', /against the heading/],
    ['id,block,Power (dBm),Power type', 'a,768-778,60,TRP', /neither EIRP nor ERP/],
    ['id,block,EIRP (dBm),EIRP (W)', 'a,768-778,60,100', /disagree/],
    ['id,block,EIRP per sector (dBm)', 'a,768-778,60', /not understood: "EIRP per sector \(dBm\)".*columns: \{ power/],
    ['id,block,Distance (chains)', 'a,768-778,60', /"chains" is not a unit of distance/],
    ['id,block,EIRP (dBm)', 'a,768-778,60,5', /more cells than there are headings/],
    ['id,block,EIRP (dBm)', 'a,768-778,"60\nb,758-768,60', /t.csv:2: a cell opens a quote/],
    ['id,block,EIRP (dBm)', 'a,768-778,60\nid,block,EIRP (dBW)\nb,758-768,30', /t.csv:4: the headings change/],
    ['PK\x03\x04', 'xl/workbook.xml', /spreadsheet/],
  ])('is refused under %j with %j', async (headings, row, message) =>
    expect(await list(headings, row)).toMatch(message),
  );

  const idsIn = (said) => said.match(/(?<=^ {2})\S+(?=: \d+-)/gm)?.join(' ') ?? said;
  const SECTORS = ['SDD_ID,LICENCE_NO,SITE_ID', '101,5/1,77', '102,5/1,77', '103,5/1,78'];
  const withPower = ([headings, ...rows]) => [
    `${headings},block,EIRP (dBm)`,
    ...rows.map((row) => `${row},768-778,60`),
  ];

  it.each([
    [SECTORS, '77-101 77-102 78'],
    [['Record No,Site,Sector', '1,a,1', '2,a,2', '3,b,1', '4,b,2'], 'a-1 a-2 b-1 b-2'],
    [['Site ID,Sector,Cell name', 'a,1,L7', 'a,1,N7'], 'a-L7 a-N7'],
    [['Licence Number,TransmitterId', '5,x', '5,y'], '5-x 5-y'],
    [['Call sign,Device Ref', 'k,8', 'k,9'], 'k-8 k-9'],
  ])('tells apart the sectors in %j', async (lines, ids) => expect(idsIn(await list(withPower(lines)))).toBe(ids));

  it('lets a site or one sector be chosen, and warns of sectors that no PCI tells apart', async () => {
    const chosen = (ids) => validate(`stations: { file: t.csv, ids: [${ids}] }`, withPower(SECTORS));
    expect([idsIn(await chosen('77')), idsIn(await chosen('77-102'))]).toEqual(['77-101 77-102', '77-102']);
    expect(await chosen('77')).toMatch(/warning: "77-101" and "77-102" share 768-778 MHz and name no PCI/);
    expect(await list(withPower(['Site,Sector,PCI', 'a,1,30', 'a,2,31']))).not.toContain('warning');
  });

  it.each([[['id,name', 'a,North', 'a,South']], [['Site,Sector,Azimuth', 'a,1,0', 'a,1,120']]])(
    'is refused where no id tells apart %j',
    async (lines) => expect(await list(withPower(lines))).toMatch(/two stations with the id "a".*columns: \{ id/),
  );

  it.each([
    ['TX_LINE_LOSS,TX_PWR,TX_ANT_GAIN', /understood: "TX_PWR"\. .*\{ power: "TX_PWR" \}.*plus the antenna's gain/],
    ['Power loss (dB),Rx power (dBm),Pout (W)', /understood: "Pout \(W\)"\. .*\{ power: "Pout/],
    [
      'PA power,District,Sector E.I.R.P. level',
      /understood: "Sector E.I.R.P. level", "PA power"\. .*\{ power: "Sector/,
    ],
    ['Feeder loss,Enterprise,Path loss', /understood: "Path loss"\. .*\{ couplingLoss: "Path loss"/],
    ['Cable loss,Height,Mast distance', /understood: "Mast distance"\. .*\{ distance: "Mast distance"/],
    ['Cable loss,Antenna (dBi),Kabeldämpfung', /no power, distance or coupling loss$/],
  ])('offers of %s only what could give the EIRP, under its own key', async (headings, message) =>
    expect(await list(`id,block,${headings}`, 'a,768-778,1,16,15')).toMatch(message),
  );

  it('shows the distance, the PCI, the columns read and the lines left out', async () => {
    expect(
      await list(
        'Site,Block,Max ERP (W),Distance (km),PCI',
        'a,768-778,1000,1.25,301',
        'North',
        'b,758-768,500,,1/2/3',
        '2 stations',
      ),
    ).toBe(
      [
        'probe.yaml is valid: source simulator, 470-862 MHz, 2 stations, outputs: none',
        "  a: 768-778 MHz, relative to the block's 62.15 dBm EIRP at full load, 1250 m away, PCI 301",
        "  b: 758-768 MHz, relative to the block's 59.14 dBm EIRP at full load",
        '  t.csv: lines that are no stations are left out: 2, the first at line 3: "North"',
        '  t.csv: read: id from "Site", block from "Block", power from "Max ERP (W)", pci from "PCI", distance from "Distance (km)"',
        '  t.csv: where both are filled in, "Max ERP (W)" gives the EIRP and "Distance (km)" does not',
        '  t.csv: "Max ERP (W)" is taken as the mean EIRP at full load. If the station radiates less, every level reads too high',
        '  t.csv: a PCI that is not one number is not used\n',
      ].join('\n'),
    );
  });

  /** Each lies 0.001°, or 111 m, north of the one before. Every other one is in another band. */
  const register = (count) => [
    'Nummer,Operator,Frequency,Bandwidth,Sendeleistung EIRP (dBm),Lat,Lon',
    ...Array.from(
      { length: count },
      (_, row) => `s${row},${'XYZ'[row % 3]},${row % 2 ? 1842.5 : 773},10,60,${52 + row / 1000},5`,
    ),
  ];
  const chosen = async (choice, probe = '{ latitude: 52, longitude: 5 }') => {
    const columns = 'columns: { id: Nummer, power: Sendeleistung EIRP (dBm) }';
    const said = await validate(
      `probe: ${probe}\nstations: { file: t.csv, ${columns}, ${choice} }`,
      register(5000),
      'x,X,-,-,60,-,-',
    );
    return said.match(/(?<=^ {2})s\d+/gm)?.join(' ') ?? said;
  };

  it('that is a whole register says how to choose from it, and each way works', async () => {
    expect(await chosen('')).toMatch(
      /it lists 5001 stations, and a probe watches at most 2000\. Choose .* within: 5 km/,
    );
    expect(await chosen('range: 758-788')).toMatch(/2500 of its 5001 stations are chosen, and a probe watches at most/);
    expect(
      await list(
        'id,block,EIRP (dBm)',
        Array.from({ length: 101 }, (_, id) => `${id},768-778,60`),
      ),
    ).toMatch(/warning: .*101 stations/);
    expect(await chosen('ids: [s2, s4998]')).toBe('s2 s4998');
    expect(await chosen('range: 758-788, within: 0.7 km')).toBe('s0 s2 s4 s6');
    expect(await chosen('range: 758-788, within: 0.7 km, where: { operator: [x, Y] }')).toBe('s0 s4 s6');
    expect(await chosen('ids: [s2, s9999]')).toMatch(/no chosen station has the id "s9999"/);
    expect(await chosen('where: { Owner: X }')).toMatch(/no column is headed "Owner". There are: "Nummer"/);
    expect(await chosen('where: { Operator: Q }')).toMatch(/none of its 5001 stations is chosen/);
    expect(await chosen('within: 1 km', '{}')).toMatch(/needs probe.latitude/);
    expect(await chosen('rnage: 758-788')).toMatch(/Did you mean "range"/);
  });
});

describe('a station in the configuration', () => {
  const station = (keys) => validate(`chain: { antennaGain: 2 dBd }\nstations: [{ block: 768-778, ${keys} }]`);

  it.each([
    ['id: 007, eirp: 57 dBm/5MHz', /007: .* 60.01 dBm/],
    ['id: 1.10, distance: 25.125', /1\.10: .* at 25.125 m.*\n.*antennaGain: an antenna's gain of 4.15 dBi/],
    ['id: 12E3, eirp: 60.000, conducted: ON, fullLoad: ja', /12E3: .* 60 dBm/],
    ['id: a, distance: 2.400', /could be 2400, with a thousands mark/],
    ['id: a, distance: 1,250', /a comma ends a value/],
    ['id: a, eirp: 60, conducted: maybe', /conducted.*(yes or no|true or false)/],
  ])('%s', async (keys, said) => expect(await station(keys)).toMatch(said));
});

describe('a correction table', () => {
  const chain = (key, heading, ...values) =>
    validate(
      `${STATION}\nchain: { ${key}: t.csv }`,
      heading,
      ...values.map((value, row) => `${700 + 100 * row},${value}`),
    );

  it.each([
    ['cable', 'MHz,S21 (dB)', [-1, -2], 'cable (t.csv): a loss of 1 to 2 dB over 700-800 MHz, 2 points'],
    ['cable', 'MHz,Return loss (dB),Insertion loss (dB)', ['20,1', '22,2'], 'a loss of 1 to 2 dB'],
    ['amplifier', 'MHz,Gain (dB),NF (dB)', ['20,1', '22,2'], 'a gain of 20 to 22 dB'],
    ['antennaGain', 'MHz,AF (dB/m),Gain (dBi)', ['21,6', '22,7'], "an antenna's gain of 6 to 7 dBi"],
    ['antennaFactor', 'MHz,Gain (dBi),AF (dB/m)', ['6,21', '7,22'], 'an antenna factor of 21 to 22 dB/m'],
    [
      'antennaGain',
      'MHz,dBd',
      [4, 5],
      '6.15 to 7.15 dBi over 700-800 MHz, 2 points\n    its gain is in dBd, so 2.15 dB is added',
    ],
    ['filter', 'kHz,dB', [1, 2], 'over 0.7-0.8 MHz, 2 points\n    warning: it does not cover the block 768-778 MHz'],
    ['cable', '', [1, 2], 'MHz is assumed'],
  ])('for %s under %j is shown', async (key, heading, values, said) =>
    expect(await chain(key, heading, ...values)).toContain(said),
  );

  it.each([
    [
      'antennaFactor',
      'MHz,Gain',
      /is a gain, and antennaFactor takes an antenna factor. Give it under chain.antennaGain/,
    ],
    ['antennaFactor', 'Horn 3117, gain in dBi', /chain.antennaGain/],
    ['antennaFactor', 'MHz,Cable loss (dB)', /chain.cable/],
    ['antennaGain', 'MHz,AF', /chain.antennaFactor/],
    ['cable', 'MHz,Gain (dB)', /chain.antennaGain or amplifier/],
    ['cable', 'MHz,Gain (dBi)', /chain.antennaGain/],
    ['amplifier', 'MHz,Attenuation (dB)', /chain.cable/],
    ['cable', 'MHz,Loss (dB/100m)', /not a unit of a correction/],
    ['cable', 'MHz,Loss (dB/m)', /not a unit of a correction/],
    ['antennaGain', 'MHz,Gain (linear)', /not a unit of a correction/],
    ['cable', 'MHz,Level (dBm)', /not a unit of a correction/],
    ['cable', 'MHz,VSWR', /is no loss, gain or antenna factor/],
    ['cable', 'MHz,dB\nabout 600,1', /t.csv:2: "about 600,1" is not a frequency/],
  ])('for %s under %j is refused', async (key, heading, message) =>
    expect(await chain(key, heading, 6, 7)).toMatch(message),
  );

  it('is refused where two columns could be meant, and in the configuration with the wrong unit', async () => {
    expect(await chain('antennaFactor', 'MHz,AF H (dB/m),AF V (dB/m)', '21,20', '22,21')).toMatch(
      /both "AF H \(dB\/m\)" and/,
    );
    for (const value of ['6 dBi', '{ 700: 6 dBi, 800: 7 dBi }'])
      expect(await validate(`${STATION}\nchain: { antennaFactor: ${value} }`)).toMatch(/chain.antennaGain/);
  });
});

describe('the limits', () => {
  it('of a configuration are named when they are passed', async () => {
    const stations = (count) =>
      `stations:\n${Array.from({ length: count }, (_, id) => `  - { id: ${id}, block: 768-778, eirp: 60 }`).join('\n')}`;
    expect(await validate(stations(100))).toMatch(/is valid/);
    expect(await validate(stations(101))).toBe(
      'probe.yaml:2: stations must list at most 100 stations. Put more in a CSV file, and give its path',
    );
    expect(await validate(`${STATION}\n#${'-'.repeat(2 ** 20)}`)).toMatch(/larger than 1 MiB/);
    for (const deep of ['['.repeat(900_000), `${'{ a: '.repeat(65)}1${'}'.repeat(65)}`])
      expect(await validate(`${STATION}\nprobe: ${deep}`)).toMatch(/deeper than 64/);
  });
});
