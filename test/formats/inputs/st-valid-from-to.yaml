probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations: st-valid-from-to.csv
