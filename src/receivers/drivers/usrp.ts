// Sources: SoapyUHD (SoapyUHDDevice.cpp) and UHD (b200_impl.cpp). The gain and the USB ids are those of the B200 family.
import { MHZ } from '../../units.js';
import { type Driver, debianModule, IN_DECIBELS } from './driver.js';
import { cautiousTransport } from './unknown.js';

/**
 * A B200's own 16 frames of 2,040 samples last 1.6 ms at 20 MS/s. These last 52 ms, and take a quarter of the 16 MB
 * that Linux allows all USB transfers.
 */
const FRAMES = 512;

export const USRP: Driver = {
  title: 'USRP',
  name: 'uhd',
  // Its key is the device's `type`.
  key: /^(b200|b100|usrp[12]|x[34]00|n3xx|e3xx)$/i,
  install: debianModule('uhd'),
  images: {
    install:
      'A B200 also needs its firmware and FPGA images: sudo apt-get install uhd-host, then sudo uhd_images_downloader -t b2xx',
    saysMissing: /uhd_images_downloader|could not find (path for|the) image/i,
  },
  // Without type= or addr=, UHD searches the network.
  isLocal: false,
  usbIds: ['2500:0020', '2500:0021', '2500:0022'],
  usualRateHz: 10 * MHZ,
  usualTuningMHz: [70, 6000],
  filterShare: 1,
  // UHD reports the rate, the gain range and the full scale as they are.
  gainLaws: { overall: IN_DECIBELS, PGA: IN_DECIBELS },
  // The module lists it among the stream's arguments, but a B200 reads it only as it opens.
  deviceArgs: ({ type }): Record<string, string> => (type === 'b200' ? { num_recv_frames: `${FRAMES}` } : {}),
  // Its MTU is one frame, and all the frames are transfers in flight.
  transport: (mtuSamples) => ({ ...cautiousTransport(mtuSamples), inFlightSamples: FRAMES * mtuSamples }),
};
