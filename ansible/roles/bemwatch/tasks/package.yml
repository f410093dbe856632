- name: Ask which version is installed
  ansible.builtin.command:
    argv: [dpkg-query, --show, "--showformat=${db:Status-Status} ${Version}", bemwatch]
  register: bemwatch_installed
  changed_when: false
  failed_when: false
  check_mode: false

- name: Make sure that there is a package to use
  ansible.builtin.assert:
    that: bemwatch_installed.stdout is match('installed ') or bemwatch_version | string | length > 0
    fail_msg: bemwatch is not installed here. Set bemwatch_version and bemwatch_package_folder.
    quiet: true

- name: Install or upgrade
  when: bemwatch_version | string | length > 0 and bemwatch_installed.stdout != 'installed ' ~ bemwatch_version
  vars:
    bemwatch_deb: bemwatch_{{ bemwatch_version }}_{{ bemwatch_architecture.stdout }}.deb
  block:
    # Not the kernel's: a 32-bit Raspberry Pi OS runs a 64-bit kernel.
    - name: Ask for the system's architecture
      ansible.builtin.command: dpkg --print-architecture
      register: bemwatch_architecture
      changed_when: false
      check_mode: false

    - name: Copy the package
      ansible.builtin.copy:
        src: "{{ bemwatch_package_folder }}/{{ bemwatch_deb }}"
        dest: /var/cache/apt/bemwatch.deb
        mode: "0644"

    # A new card may have no lists. A probe that reaches no mirror can still be upgraded.
    - name: Refresh the package lists
      ansible.builtin.command: apt-get update
      changed_when: false
      failed_when: false
      when: bemwatch_installed.stdout is not match('installed ')

    # Not the apt module, which needs python3-apt on the probe.
    - name: Install the package, which restarts a running service
      ansible.builtin.command:
        argv:
          [
            apt-get,
            install,
            --yes,
            --allow-downgrades,
            --install-recommends,
            -o,
            DPkg::Lock::Timeout=120,
            /var/cache/apt/bemwatch.deb,
          ]
      environment:
        DEBIAN_FRONTEND: noninteractive
      register: bemwatch_package
      changed_when: true

    - name: Remove the copy
      ansible.builtin.file:
        path: /var/cache/apt/bemwatch.deb
        state: absent
