/** What to do about a receiver's fault, by what its driver says. The first match counts. */
const REMEDIES: readonly [symptom: RegExp, remedy: string][] = [
  [
    /error -6|kernel driver is active|resource busy|LIBUSB_ERROR_BUSY/i,
    'Another program holds the receiver, or the television driver does. Stop the program; or put "blacklist dvb_usb_rtl28xxu" in /etc/modprobe.d/bemwatch.conf and reboot.',
  ],
  [
    /error -3|permission|access denied|LIBUSB_ERROR_ACCESS/i,
    'This user may not open the USB device. Install 70-bemwatch.rules from systemd/, add the user to the group plugdev, and plug the receiver in again.',
  ],
  [
    /no match|not found|no (rtl-sdr|hackrf|airspy)? ?device/i,
    'Check that the receiver is plugged in, and that source.device is as bemwatch devices lists it.',
  ],
  [
    /ECONNREFUSED|ENOTFOUND|EHOSTUNREACH|no greeting/i,
    'Check that rtl_tcp runs at that address, and that no other client holds it.',
  ],
  [/behind: the link/i, 'Lower source.sampleRate, or use a wired link.'],
  [/all its samples are the same/i, 'Check the antenna, and raise source.gain.'],
  [
    /stalled|frozen|hung|crashed|stream failed/i,
    'If this recurs, check the USB cable and the power supply, and try a lower source.sampleRate.',
  ],
];

export function remedyFor(fault: string): string | undefined {
  return REMEDIES.find(([symptom]) => symptom.test(fault))?.[1];
}

export function withRemedy(fault: string): string {
  const remedy = remedyFor(fault);
  return remedy ? `${fault.replace(/\.$/, '')}. ${remedy}` : fault;
}
