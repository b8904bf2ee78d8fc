apiVersion: 1
providers:
  - name: exdate
    type: file
    options:
      path: /etc/grafana/dashboards
