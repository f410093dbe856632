probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations: st-2000.csv
