rule_files:
  - ../../config/prometheus/rules.yml
  - ../../config/prometheus/victoria-metrics-rules.yml
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="bemwatch",instance="a"}', values: 1+0x20 }
      - { series: 'up{job="bemwatch",instance="b"}', values: 1+0x4 0+0x15 }
      - { series: 'bemwatch_open_incidents{instance="a",probe="a",verdict="violation"}', values: 0+0x4 1+0x15 }
      - { series: 'bemwatch_open_incidents{instance="c",probe="c",verdict="violation"}', values: 1+0x20 }
      - { series: 'bemwatch_info{instance="c",probe="c",simulated="true"}', values: 1+0x20 }
    alert_rule_test:
      - { eval_time: 8m, alertname: ProbeSilent, exp_alerts: [] }
      - eval_time: 12m
        alertname: ProbeSilent
        exp_alerts:
          - {
              exp_labels: { job: bemwatch, instance: b, severity: critical },
              exp_annotations: { summary: b does not answer },
            }
      - { eval_time: 3m, alertname: BlockEdgeMaskViolation, exp_alerts: [] }
      - eval_time: 6m
        alertname: BlockEdgeMaskViolation
        exp_alerts:
          - exp_labels: { instance: a, probe: a, verdict: violation, severity: critical }
            exp_annotations: { summary: a has an open violation }
  - interval: 1m
    input_series:
      - { series: 'probe_health_heartbeat_s{probe="heard"}', values: 0+60x30 }
      - { series: 'probe_health_heartbeat_s{probe="gone"}', values: 0+60x5 }
    alert_rule_test:
      - { eval_time: 9m, alertname: ProbeSilent, exp_alerts: [] }
      - eval_time: 25m
        alertname: ProbeSilent
        exp_alerts:
          - { exp_labels: { probe: gone, severity: critical }, exp_annotations: { summary: No heartbeat from gone } }
