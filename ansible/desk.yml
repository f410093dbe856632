- name: Install, configure and upgrade the desk
  hosts: desks
  become: true
  gather_facts: false
  roles:
    - role: bemwatch
      bemwatch_desk: true
