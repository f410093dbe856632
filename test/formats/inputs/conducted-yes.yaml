probe: { id: p }
source: { type: soapy, device: driver=hackrf }
stations:
  - id: a
    block: 768-778
    eirp: 60
    conducted: Yes
