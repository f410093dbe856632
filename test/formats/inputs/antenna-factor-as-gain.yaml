probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations: [{ id: a, block: 768-778, distance: 300 }]
chain: { antennaGain: antenna-factor-as-gain.csv }
