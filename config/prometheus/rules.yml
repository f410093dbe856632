# For a Prometheus that scrapes each probe's /metrics as the job "bemwatch".
groups:
  - name: bemwatch
    rules:
      - alert: ProbeSilent
        expr: up{job="bemwatch"} == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} does not answer" }
      - alert: ProbeBlind
        expr: bemwatch_healthy == 0 or on (instance) bemwatch_open_incidents{verdict="blind"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          { summary: "{{ $labels.probe }} gets no samples, hears no station, or has other trouble of its own" }
      - alert: BlockEdgeMaskViolation
        expr: bemwatch_open_incidents{verdict="violation"} > 0 unless on (instance) bemwatch_info{simulated="true"}
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.probe }} has an open violation" }
      - alert: SuspectEmission
        expr: bemwatch_open_incidents{verdict="suspect"} > 0 unless on (instance) bemwatch_info{simulated="true"}
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.probe }} sees an emission that it cannot attribute" }
      - alert: CalibrationExpiring
        expr: bemwatch_calibration_expiry_timestamp_seconds - time() < 14 * 86400
        labels: { severity: info }
        annotations: { summary: "The calibration of {{ $labels.probe }} expires within two weeks" }
      - alert: ClockUnsynchronised
        expr: bemwatch_clock_synchronised == 0
        for: 1h
        labels: { severity: info }
        annotations: { summary: "The clock of {{ $labels.probe }} is not synchronised" }
