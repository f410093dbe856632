probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations: st-per-5mhz.csv
