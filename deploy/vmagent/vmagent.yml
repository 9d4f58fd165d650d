# What vmagent scrapes in the vehicle. It adds the `vehicle` label as it sends.
scrape_configs:
  - job_name: reckond
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:9614"]
