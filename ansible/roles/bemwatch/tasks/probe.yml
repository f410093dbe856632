- name: Configure the probe
  ansible.builtin.import_tasks: configure.yml

- name: Start the service, now and at each boot
  ansible.builtin.systemd:
    name: bemwatch
    enabled: true
    state: started
  register: bemwatch_started
  when: not ansible_check_mode or bemwatch_installed.rc == 0

- name: Take up the changes
  ansible.builtin.meta: flush_handlers

# A violation or an output that is down is no failure of this play, so the exit status does not decide.
- name: Wait until the probe judges on the new configuration
  ansible.builtin.command: /usr/bin/bemwatch status --json
  register: bemwatch_status
  vars:
    bemwatch_state: "{{ (bemwatch_status.stdout or '{}') | from_json }}"
    bemwatch_works: "{{ bemwatch_state.judging | default(false) and bemwatch_state.configRefusal is none }}"
  until: bemwatch_works
  retries: "{{ (bemwatch_wait_s | int / 5) | round(0, 'ceil') | int }}"
  delay: 5
  changed_when: false
  failed_when: not bemwatch_works
  when:
    - bemwatch_wait_s | int > 0
    - bemwatch_package is changed or bemwatch_placed is changed or bemwatch_started is changed
