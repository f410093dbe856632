# For vmalert, over the points that probes write to VictoriaMetrics. It names each field measurement_field.
groups:
  - name: bemwatch-fleet
    rules:
      - alert: ProbeSilent
        expr: time() - max_over_time(probe_health_heartbeat_s{simulated=""}[30d]) > 300
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "No heartbeat from {{ $labels.probe }}" }
      - alert: BlockEdgeMaskViolation
        expr: last_over_time(probe_health_status_code{simulated=""}[30d]) == 3
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.probe }} has an open violation" }
      - alert: ReceiverDown
        expr: last_over_time(probe_health_receiver_up{simulated=""}[10m]) == 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.probe }} gets no samples" }
      - alert: ProbeBlind
        expr: last_over_time(probe_health_blind_incidents{simulated=""}[10m]) > 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.probe }} hears no station, or has other trouble of its own" }
      - alert: StationUnjudged
        expr: >-
          max by (station) (last_over_time(station_health_watched{simulated=""}[30d])) == 1
          unless on (station) last_over_time(station_health_judged_s{simulated=""}[5m])
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "No probe can judge {{ $labels.station }}" }
