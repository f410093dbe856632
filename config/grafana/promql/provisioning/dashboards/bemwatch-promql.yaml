apiVersion: 1
providers:
  - name: bemwatch-promql
    folder: bemwatch
    type: file
    options:
      path: /var/lib/grafana/dashboards/bemwatch-promql
