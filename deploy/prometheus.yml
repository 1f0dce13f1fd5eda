# Works as it is for one controller on this machine:
#   prometheus --config.file=prometheus.yml --web.listen-address=127.0.0.1:9090
# For a Prometheus that you already run, copy the job and the rule file.

rule_files:
  - alerts.yml

scrape_configs:
  # One job is one network. Name others twinpath-lab, twinpath-west and so on: the alerts and
  # the dashboard take every job whose name begins with twinpath.
  - job_name: twinpath
    scrape_interval: 10s
    static_configs:
      # List every controller of the network, standbys too.
      - targets: ["127.0.0.1:9653"]
    # A controller that has a token asks for it here as well.
    # authorization:
    #   credentials_file: /etc/prometheus/twinpath.token
