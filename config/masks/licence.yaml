# yaml-language-server: $schema=../mask.schema.json
# A made-up licence. Check a copy with: bemwatch mask --mask licence.yaml
name: Licence 2031/17
downlink: 1805-1880
uplink: 1710-1785
licensed:
  - { range: 1880-1900, name: Cordless telephones }
limits:
  - { inBlock: true, limit: 65, bandwidth: 5M, per: antenna, table: 1 }
  - { offset: 0-5, limit: 20, bandwidth: 5M, per: antenna, table: 2 }
  - { range: 1805-1880, limit: 10, bandwidth: 5M, per: antenna, table: 3 }
  - { range: 1880-1885, blocks: 1875-1880, limit: 4, bandwidth: 1M, per: cell, table: 3a }
  - { range: 1710-1785, limit: -50, bandwidth: 5M, per: cell, table: 4 }
