# The cases that take days, and so a coarser step than those in alert_cases.yml.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1h

tests:
  - name: five days of silence, against a long weekend
    interval: 1d
    input_series:
      - {series: 'up{job="reckond",vehicle="bad"}', values: "1"}
      - {series: 'up{job="reckond",vehicle="good"}', values: 1 1 1}
    alert_rule_test:
      - alertname: ReckondVehicleUnheard
        eval_time: 5d
        exp_alerts:
          - exp_labels: {vehicle: bad, severity: warning}
            exp_annotations:
              summary: "bad: nothing has arrived for four days."
              action: If it has been driven, check its power, its uplink and `systemctl status reckond-vmagent`.
