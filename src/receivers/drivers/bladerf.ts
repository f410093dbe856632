// Sources: SoapyBladeRF (bladeRF_Settings.cpp, bladeRF_Streaming.cpp), and libbladeRF for its images.
import { MHZ } from '../../units.js';
import { type Driver, debianModule, IN_DECIBELS } from './driver.js';
import { cautiousTransport } from './unknown.js';

/** The module's own 32 buffers of 4,096 samples last 6.6 ms at 20 MS/s. These last 52 ms, which each retune drops. */
const BUFFERS = { count: 64, samples: 16_384, inFlight: 16 };

export const BLADERF: Driver = {
  title: 'bladeRF',
  name: 'bladerf',
  key: /^bladerf/i,
  install: debianModule('bladerf'),
  images: {
    install:
      "A bladeRF also needs its model's FPGA image, unless that is in its flash: put hostedxA4.rbf or the like, from https://www.nuand.com/fpga_images/, in /usr/share/Nuand/bladeRF",
    saysMissing: /FPGA bitstream file not found|board state insufficient|insufficient initialization/i,
  },
  isLocal: true,
  usbIds: ['2cf0:5246', '2cf0:5250', '1d50:6066'],
  usualRateHz: 10 * MHZ,
  usualTuningMHz: [300, 3800],
  filterShare: 1,
  // The 2.0's one stage. The first model spreads an overall gain over three coarse ones. The full scale of 2048 is right.
  gainLaws: { full: IN_DECIBELS },
  biasTee: { key: 'biastee_rx', readsBack: false },
  // The module describes `buflen` as bytes, and takes it as samples.
  streamArgs: { buffers: `${BUFFERS.count}`, buflen: `${BUFFERS.samples}`, transfers: `${BUFFERS.inFlight}` },
  transport: (mtuSamples) => ({
    ...cautiousTransport(mtuSamples),
    queueSamples: BUFFERS.count * mtuSamples,
    blocks: true,
  }),
};
