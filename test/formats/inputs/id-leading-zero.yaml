probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations:
  - id: 0450120077
    block: 768-778
    eirp: 60
