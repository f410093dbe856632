# The configuration, its files and its secrets are validated together in a folder of their own. What is refused
# never reaches the service, not even at its next start.
- name: Make the staging folder
  ansible.builtin.file:
    path: /etc/bemwatch/staged
    state: directory
    mode: "0700"

- name: Stage the configuration
  ansible.builtin.template:
    src: bemwatch.yaml.j2
    dest: /etc/bemwatch/staged/bemwatch.yaml
    mode: "0600"

- name: Stage the secrets
  ansible.builtin.template:
    src: secrets.env.j2
    dest: /etc/bemwatch/staged/secrets.env
    mode: "0600"
  no_log: true
  diff: false

- name: Stage the files that it names
  ansible.builtin.copy:
    src: "{{ item }}"
    dest: /etc/bemwatch/staged/{{ item | basename }}
    mode: "0600"
  loop: "{{ bemwatch_files }}"
  diff: false

- name: Validate them
  ansible.builtin.command: /usr/bin/bemwatch validate /etc/bemwatch/staged/bemwatch.yaml
  changed_when: false

- name: Put them in place
  ansible.builtin.copy:
    src: /etc/bemwatch/staged/{{ item }}
    dest: /etc/bemwatch/{{ item }}
    remote_src: true
    owner: root
    group: bemwatch
    mode: "{{ '0600' if item == 'secrets.env' else '0640' }}"
  loop: "{{ bemwatch_files | map('basename') | list + ['secrets.env', 'bemwatch.yaml'] }}"
  register: bemwatch_placed
  diff: false
  when: not ansible_check_mode
  notify: Take up the configuration
