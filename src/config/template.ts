import type { Cell } from '../cells/cell.js';
import { downlinkRanges, operatorOf, resolvePlan } from '../mask/plan.js';
import { contains, formatRange, type Range } from '../units.js';

/** The strongest cell of a block. */
export interface SurveyedStation {
  block: Range;
  cell: Cell;
}

const UNTRIED = '  # These settings have not been tried on hardware. bemwatch doctor shows whether they work.';
const PPM = "  # ppm: 0                  # how many parts per million the receiver's clock is fast";
const BIAS_TEE = '  # biasTee: true           # powers an amplifier up the antenna cable';

const SOURCES = {
  rtlsdr: [
    UNTRIED,
    '  type: soapy               # needs the Debian package soapysdr0.8-module-rtlsdr',
    '  device: driver=rtlsdr     # with several, add ,serial=… as bemwatch devices lists it',
    '  sampleRate: 2.4M',
    '  gain: auto                # or decibels, 0 to 49',
    PPM,
    BIAS_TEE,
  ],
  hackrf: [
    UNTRIED,
    '  type: soapy               # needs the Debian package soapysdr0.8-module-hackrf',
    '  device: driver=hackrf',
    '  sampleRate: 20M           # try 10M if overflows are counted',
    '  gain: { LNA: auto, VGA: 20, AMP: 0 }    # AMP overloads beside a mast',
    PPM,
    BIAS_TEE,
  ],
  airspy: [
    UNTRIED,
    '  type: soapy               # needs the Debian package soapysdr0.8-module-airspy',
    '  device: driver=airspy',
    '  sampleRate: 10M           # 6M for an Airspy Mini',
    '  gain: { LNA: auto, MIX: 8, VGA: 8 }     # the driver counts these in steps, not decibels',
    PPM,
    BIAS_TEE,
  ],
  sdrplay: [
    UNTRIED,
    "  type: soapy               # needs SDRplay's API and SoapySDRPlay3",
    '  device: driver=sdrplay',
    '  sampleRate: 8M            # 12 bits; at 10M it gives only 8',
    '  gain: { IFGR: auto, RFGR: 4 }           # both are reductions: more means less gain',
    PPM,
    BIAS_TEE,
  ],
  plutosdr: [
    UNTRIED,
    '  type: soapy               # needs SoapyPlutoSDR',
    '  device: driver=plutosdr   # without ,uri=… it also looks on the network',
    '  sampleRate: 4M            # USB carries little more, and it does not report lost samples',
    '  gain: auto',
    PPM,
  ],
  lime: [
    UNTRIED,
    '  type: soapy               # needs the Debian package soapysdr0.8-module-lms7',
    '  device: driver=lime',
    '  sampleRate: 20M',
    '  antenna: LNAW',
    '  gain: auto',
  ],
  bladerf: [
    UNTRIED,
    '  type: soapy               # needs the Debian package soapysdr0.8-module-bladerf, and the FPGA image',
    '  device: driver=bladerf',
    '  sampleRate: 20M',
    '  gain: { full: auto }      # for the first model, just auto',
    BIAS_TEE,
  ],
  usrp: [
    UNTRIED,
    '  type: soapy               # needs the Debian package soapysdr0.8-module-uhd, and uhd_images_downloader -t b2xx',
    '  device: driver=uhd,type=b200            # without type= or addr=, UHD searches the network',
    '  sampleRate: 20M',
    '  antenna: RX2',
    '  gain: auto',
  ],
  rtl_tcp: [
    UNTRIED,
    '  type: rtl_tcp',
    '  host: 127.0.0.1',
    '  port: 1234',
    '  sampleRate: 2.4M          # the link must carry 40 Mbit/s',
    '  gain: auto',
    PPM,
    BIAS_TEE,
  ],
  simulator: ['  type: simulator           # three operators in 758-788 MHz; the middle one has a fault now and then'],
} as const;

export type ReceiverKind = keyof typeof SOURCES;

const operatorId = (operator: string): string => operator.normalize('NFD').replace(/[^\w]/g, '').toLowerCase();

function stationLines(country: string | undefined, surveyed: readonly SurveyedStation[] | undefined): string[] {
  const plan = resolvePlan({ country });
  if (surveyed) {
    return surveyed.map(({ block, cell }) => {
      const id = `${operatorId(operatorOf(plan, block) ?? 'cell')}-${formatRange(block).slice(0, 3)}-${cell.pci}`;
      const antennas = cell.ports === null ? '' : `antennas: ${cell.ports}, `;
      return `  - { id: ${id}, block: ${formatRange(block)}, pci: ${cell.pci}, ${antennas}eirp: 60 }    # ${cell.technology.toUpperCase()}, ${cell.elementPower} dB`;
    });
  }
  const blocks = plan.operators.filter((block) => downlinkRanges(plan).some((range) => contains(range, block)));
  if (blocks.length === 0) return ['  - { id: mast-a, block: 758-768, eirp: 60 }'];
  return blocks.map((block) => {
    const id = operatorId(block.operator);
    const isTwice = blocks.filter(({ operator }) => operator === block.operator).length > 1;
    return `  - { id: ${isTwice ? `${id}-${formatRange(block).slice(0, 3)}` : id}, block: ${formatRange(block)}, eirp: 60 }`;
  });
}

/** A commented configuration. `schema` is where editors find the JSON Schema. */
export function configTemplate(
  receiver: ReceiverKind,
  country: string | undefined,
  schema: string,
  surveyed?: readonly SurveyedStation[],
): string {
  const { presetSource } = resolvePlan({ country });
  return `# yaml-language-server: $schema=${schema}
# Paths are relative to this file. \${NAME} takes a value from the environment.
# Check it with bemwatch validate, and the whole set-up with bemwatch doctor.

probe:
  id: probe-1               # unique in your fleet
  # name: Roof of the town hall
  # latitude: 52.09
  # longitude: 5.12

dataDir: data

source:
${SOURCES[receiver].join('\n')}

scan:
  period: 10s               # sweeps are averaged this long, then judged
  # range: 738-791          # by default the stations' masks

plan:
${presetSource ? `  country: ${country?.toUpperCase()}               # from: ${presetSource}` : '  # country: NL            # or the national options: sdl, ppdr, m2m, narrowband, pmse, dtt, inBlockLimit'}

# Keep only the stations on the mast that the antenna points at, and REPLACE EACH eirp with the station's own:
# its mean EIRP per antenna over the block at full load, in dBm or as in "28 dBW ERP". Every level is relative to it,
# so a figure that is too high accuses the station falsely.
stations:
${stationLines(country, surveyed).join('\n')}

# watch:
#   - { id: uplink, range: 703-733 }    # for interference, after an hour of learning

uncertainty: 3              # dB, on both sides of each limit

incidents:
  openAfter: 3              # cycles over the limit
  closeAfter: 6             # clean cycles

# influx:
#   url: http://127.0.0.1:8086
#   database: bemwatch      # or org, bucket and token for the v2 API

# alerts:
#   - { type: webhook, url: "\${WEBHOOK_URL}", format: slack }
#   - { type: email, host: mail.example.org, from: probe@example.org, to: duty@example.org }

# heartbeat:
#   url: "\${HEARTBEAT_URL}"  # a dead man's switch, called only while the probe really judges

http:
  listen: 127.0.0.1:8687    # any other address needs a token
  # token: \${BEMWATCH_TOKEN}
`;
}
