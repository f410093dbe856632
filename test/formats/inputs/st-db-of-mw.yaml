probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations: st-db-of-mw.csv
