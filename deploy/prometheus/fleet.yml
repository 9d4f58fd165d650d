# The fleet's central Prometheus. It scrapes nothing: each vehicle's vmagent writes to it.
global:
  evaluation_interval: 15s

rule_files:
  - alerts.yml

storage:
  tsdb:
    # How long a vehicle may be out of reach. Without this, a backlog older than about an hour is refused.
    out_of_order_time_window: 14d
