galaxy_info:
  role_name: bemwatch
  author: The bemwatch authors
  description: Installs, configures and upgrades bemwatch probes
  license: MIT
  min_ansible_version: "2.14"
  platforms:
    - name: Debian
      versions: [bookworm]
dependencies: []
