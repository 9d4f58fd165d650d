# Prometheus beside one daemon. The dashboards and alerts tell vehicles apart by the `vehicle` label.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: reckond
    static_configs:
      - targets: ["127.0.0.1:9614"]
        labels:
          vehicle: local
