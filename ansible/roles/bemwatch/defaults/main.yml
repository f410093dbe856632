# The version to install, and the folder on this computer that holds the packages from npm run build:deb.
# Without a version, the probe keeps the package that it has.
bemwatch_version: ""
bemwatch_package_folder: "{{ playbook_dir }}"

# The configuration: what the fleet shares, and what one probe adds or changes. Lists replace each other.
bemwatch_common: {}
bemwatch_config: {}

# Names and values, for ${NAME} in the configuration. Keep them in Ansible Vault.
bemwatch_secrets: {}

# Station lists, tables and certificates on this computer. They are put beside the configuration.
bemwatch_files: []

# How long a probe may take to judge a station after a change. 0 does not wait, as for a probe without its receiver.
bemwatch_wait_s: 180

# With true, the host is a desk and no probe. bemwatch_config is then the desk's, without its list of probes.
bemwatch_desk: false

# The inventory's group that a desk lists. Each probe gives its address, and the token with which the desk reaches it.
bemwatch_desk_group: probes
