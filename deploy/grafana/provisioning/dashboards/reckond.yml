apiVersion: 1
providers:
  - name: reckond
    folder: reckond
    type: file
    options:
      path: /etc/grafana/dashboards
