# systemd reads the secrets only when it starts the service.
- name: Take up the configuration
  ansible.builtin.systemd:
    name: bemwatch
    state: "{{ 'restarted' if 'secrets.env' in bemwatch_placed.results | select('changed') | map(attribute='item') else 'reloaded' }}"
  when: bemwatch_started.status.ActiveState != 'inactive'
