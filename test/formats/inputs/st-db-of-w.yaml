probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations: st-db-of-w.csv
