/** What `run` watches without a configuration. `npm run generate` writes it to config/examples/demo.yaml. */
export const DEMO = `# A simulated mast with three operators. The middle one's amplifiers are overdriven for one minute in every three.
# To watch a real one, copy this file and change the probe, the source and the stations.
probe: { id: demo, name: Simulated site }
source: { type: simulator }
scan: { range: 738-806, period: 4s }
stations:
  - { id: operator-a, name: Operator A, block: 758-768, eirp: 60, antennas: 2 }
  - { id: operator-b, name: Operator B, block: 768-778, eirp: 59, antennas: 2 }
  - { id: operator-c, name: Operator C, block: 778-788, eirp: 56, antennas: 2 }
`;
