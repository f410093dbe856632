- name: Write the desk's configuration, with its list of probes
  ansible.builtin.template:
    src: desk.yaml.j2
    dest: /etc/bemwatch/desk.yaml
    owner: root
    group: bemwatch
    mode: "0640"
    validate: /usr/bin/bemwatch validate %s
  register: bemwatch_desk_placed
  # It holds the tokens.
  diff: false
  when: not ansible_check_mode or bemwatch_installed.rc == 0

- name: Start the desk, now and at each boot
  ansible.builtin.systemd:
    name: bemwatch-desk
    enabled: true
    state: "{{ 'restarted' if bemwatch_desk_placed is changed else 'started' }}"
  when: not ansible_check_mode or bemwatch_installed.rc == 0
