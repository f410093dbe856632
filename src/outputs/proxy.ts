// The proxy variables, read as curl reads them.
import type { Agent } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { InputError } from '../errors.js';

export const bareHost = (url: URL): string => url.hostname.replace(/^\[|\]$/g, '');

const family = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** An entry of NO_PROXY is a domain with all under it, an address or a network; the first two may have a port. */
function covers(entry: string, host: string, port: string): boolean {
  const [network, bits] = entry.split('/');
  if (isIP(network)) {
    const most = family(network) === 'ipv6' ? 128 : 32;
    const list = new BlockList();
    list.addSubnet(network, /^\d+$/.test(bits) ? Math.min(Number(bits), most) : most, family(network));
    return isIP(host) > 0 && list.check(host, family(host));
  }
  const [, name, onlyPort = port] = /^(?:\*?\.|\[)?(.*?)\]?(?::(\d+))?$/.exec(entry) ?? [];
  return entry === '*' || (onlyPort === port && (host === name || (!isIP(host) && host.endsWith(`.${name}`))));
}

/** The proxy to reach an HTTP or WebSocket address through, if any. */
export function proxyFor(url: URL, env = process.env): URL | undefined {
  const isSecure = url.protocol === 'https:' || url.protocol === 'wss:';
  const variable = (name: string): string => env[name.toLowerCase()] || env[name] || '';
  const name = isSecure ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const [given, host] = [variable(name), bareHost(url)];
  // A database on the probe itself is out of any proxy's reach.
  const exempt = `${variable('NO_PROXY').toLowerCase()} ${isSecure ? '' : 'localhost 127.0.0.0/8 ::1'}`;
  const port = url.port || (isSecure ? '443' : '80');
  if (!given || exempt.split(/[\s,]+/).some((entry) => entry && covers(entry, host, port))) return undefined;
  const address = given.includes('://') ? given : `http://${given}`;
  // The message must not repeat it: it may hold a password.
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address))
    throw new InputError(`${name} must be the address of an HTTP proxy, such as http://proxy.example.org:3128`);
  return new URL(address);
}

/** An agent for one connection. The libraries are loaded only where there is a proxy. */
export async function proxyAgent(proxy: URL, tunnels: boolean, signal?: AbortSignal): Promise<Agent> {
  return tunnels
    ? new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, { signal })
    : new (await import('http-proxy-agent')).HttpProxyAgent(proxy, { signal });
}
