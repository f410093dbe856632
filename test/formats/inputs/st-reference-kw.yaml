probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations: st-reference-kw.csv
