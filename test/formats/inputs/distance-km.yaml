probe: { id: p }
source: { type: soapy, device: driver=hackrf }
chain: { antennaFactor: 25 }
stations:
  - id: a
    block: 768-778
    distance: 1.2 km
