probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations: st-type-and-reference.csv
