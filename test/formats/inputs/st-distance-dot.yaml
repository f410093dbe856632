probe: { id: p }
source: { type: soapy, device: driver=hackrf }
chain: { antennaFactor: 25 }
stations: st-distance-dot.csv
