probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations: [{ id: a, block: 768-778, couplingLoss: 40 }]
chain: { amplifier: amp-fieldfox.csv }
