probes:
  vars:
    bemwatch_version: 0.3.0
    bemwatch_package_folder: "{{ inventory_dir }}/packages"
    bemwatch_common:
      source: { type: soapy, device: driver=rtlsdr, sampleRate: 2.4M }
      plan: { country: NL }
      influx: { url: "https://influx.example.org:8086", org: spectrum, bucket: bemwatch, token: "${INFLUX_TOKEN}" }
      http:
        listen: 0.0.0.0:8687
        users: [{ name: desk, token: "${DESK_TOKEN}", role: operator }]
    bemwatch_desk_token: "{{ vault_desk_tokens[inventory_hostname] }}"
    bemwatch_secrets:
      INFLUX_TOKEN: "{{ vault_influx_token }}"
      DESK_TOKEN: "{{ bemwatch_desk_token }}"
  hosts:
    roof-1:
      ansible_host: roof-1.example.org
      bemwatch_url: http://10.8.0.11:8687
      bemwatch_config:
        probe: { name: Town hall }
        stations:
          - { id: mast-a, block: 768-778, eirp: 28 dBW ERP, antennas: 2 }
    roof-2:
      ansible_host: roof-2.example.org
      bemwatch_url: http://10.8.0.12:8687
      bemwatch_files: ["{{ inventory_dir }}/stations.csv"]
      bemwatch_config:
        source: { device: driver=hackrf, sampleRate: 20M }
        stations: { file: stations.csv, ids: [mast-b] }

desks:
  hosts:
    desk-1:
      ansible_host: desk.example.org
      bemwatch_version: 0.3.0
      bemwatch_package_folder: "{{ inventory_dir }}/packages"
      bemwatch_config:
        http:
          users: [{ name: duty-1, token: "{{ vault_duty_token }}", role: operator }]
