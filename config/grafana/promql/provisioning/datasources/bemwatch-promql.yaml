# Set this variable for Grafana's process, as in http://db.example.org:8428.
apiVersion: 1
datasources:
  - name: bemwatch-promql
    uid: bemwatch-promql
    type: prometheus
    access: proxy
    url: $BEMWATCH_VICTORIA_URL
    jsonData:
      httpMethod: POST
      timeInterval: 10s
