// The role, inside a real systemd and over Ansible's local connection.
import { beforeAll, expect, it } from 'vitest';
import { api, boot } from './machine.mjs';
import { NEXT_VERSION, VERSION } from './packages.mjs';

const TOKEN = 'a"b\\c$d#0123456789';

let machine: Awaited<ReturnType<typeof boot>>;

async function play({ version = VERSION, name = 'Café "1": #2', period = '30s', token = TOKEN } = {}) {
  const host = {
    ansible_connection: 'local',
    ansible_python_interpreter: '/usr/bin/python3',
    ansible_pipelining: true,
    bemwatch_version: version,
    bemwatch_package_folder: '/srv',
    bemwatch_common: { source: { type: 'file', path: '/srv/site_773M_50000k.cf32', loop: true }, scan: { period } },
    bemwatch_config: { probe: { name }, stations: 'stations.csv', http: { token: `\${TOKEN}` } },
    bemwatch_secrets: { TOKEN: token },
    bemwatch_files: ['/srv/stations.csv'],
  };
  await machine.put('inventory.json', JSON.stringify({ probes: { hosts: { 'roof-1': host } } }));
  const { status, out, err } = await machine.attempt(
    'ansible-playbook --diff -i inventory.json /srv/ansible/probes.yml',
  );
  expect(out + err).not.toContain('0123456789');
  return { status, changed: Number(/changed=(\d+)/.exec(out)?.[1]), text: out + err };
}

async function succeed(options) {
  const { status, changed, text } = await play(options);
  expect(status, text).toBe(0);
  return changed;
}

const status = async (token = TOKEN) => JSON.parse(await machine.sh(api('status', token)));

beforeAll(async () => {
  machine = await boot(['ansible-core']);
  await machine.put('/srv/stations.csv', 'id,block,eirp (dBm)\nmast-a,768-778,60\n');
});

it('installs and starts a probe, and changes nothing the second time', async () => {
  expect(await succeed()).toBeGreaterThan(0);
  expect(await status()).toMatchObject({
    judging: true,
    version: VERSION,
    probe: { id: 'roof-1', name: 'Café "1": #2' },
  });
  expect(await machine.unit('UnitFileState')).toBe('enabled');
  const pid = await machine.unit('MainPID');
  expect(await succeed()).toBe(0);
  expect(await machine.unit('MainPID')).toBe(pid);
});

it('keeps a bad configuration from the service, and reloads a good one', async () => {
  const [before, pid] = [await machine.sh('cat /etc/bemwatch/bemwatch.yaml'), await machine.unit('MainPID')];
  expect(await play({ period: 'often' })).toMatchObject({ status: 2, text: expect.stringContaining('scan.period') });
  expect(await machine.sh('cat /etc/bemwatch/bemwatch.yaml')).toBe(before);
  expect((await status()).configRefusal).toBe(null);
  await succeed({ name: 'Renamed' });
  expect((await status()).probe.name).toBe('Renamed');
  expect(await machine.unit('MainPID')).toBe(pid);
});

it('upgrades, and restarts for a new secret', async () => {
  const token = `new-${TOKEN}`;
  await succeed({ version: NEXT_VERSION, token });
  expect(await status(token)).toMatchObject({ judging: true, version: NEXT_VERSION });
});

it('sets up a desk that hears the probe, under its own hardened unit', async () => {
  const local = { ansible_connection: 'local', ansible_python_interpreter: '/usr/bin/python3' };
  const probe = { ...local, bemwatch_url: 'http://127.0.0.1:8687', bemwatch_desk_token: `new-${TOKEN}` };
  const inventory = { probes: { hosts: { 'roof-1': probe } }, desks: { hosts: { 'desk-1': local } } };
  await machine.put('inventory.json', JSON.stringify(inventory));
  expect(await machine.sh('ansible-playbook --diff -i inventory.json /srv/ansible/desk.yml')).not.toContain(
    '0123456789',
  );
  const heard = await machine.eventually(`${api('stations', '', 8688)} | grep mast-a`);
  expect(heard).toContain('roof-1');
  expect(await machine.sh('systemctl show bemwatch-desk --value -p NRestarts')).toBe('0');
});
