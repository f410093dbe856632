- name: Install, configure and upgrade the probes
  hosts: probes
  become: true
  gather_facts: false
  # One probe first. If it fails, the others are not touched.
  serial: [1, 10]
  roles:
    - bemwatch
