- name: Install the package
  ansible.builtin.import_tasks: package.yml

- name: Set up the probe
  ansible.builtin.import_tasks: probe.yml
  when: not bemwatch_desk

- name: Set up the desk
  ansible.builtin.import_tasks: desk.yml
  when: bemwatch_desk
