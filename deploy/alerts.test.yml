# promtool test rules deploy/alerts.test.yml
#
# Each case lists every alert that fires, so that one too many fails it as well.
# In the values, 0x4 is five zeros, and 1+1x3 is 1 2 3 4.

rule_files: [alerts.yml]
evaluation_interval: 5s

tests:
  - name: a healthy network with a standby is quiet
    interval: 1m
    input_series:
      - {series: 'up{job="twinpath", instance="a"}', values: 1x20}
      - {series: 'up{job="twinpath", instance="b"}', values: 1x20}
      - {series: 'up{job="other", instance="c"}', values: 0x20}
      - {series: 'twinpath_role{job="twinpath", instance="a", role="leader"}', values: 1x20}
      - {series: 'twinpath_role{job="twinpath", instance="a", role="standby"}', values: 0x20}
      - {series: 'twinpath_role{job="twinpath", instance="b", role="leader"}', values: 0x20}
      - {series: 'twinpath_role{job="twinpath", instance="b", role="standby"}', values: 1x20}
      - {series: 'twinpath_ready{job="twinpath", instance="a"}', values: 1x20}
      - {series: 'twinpath_ready{job="twinpath", instance="b"}', values: 0x20}
      - {series: 'twinpath_routes{job="twinpath", protection="protected"}', values: 9x20}
      - {series: 'twinpath_routes{job="twinpath", protection="unprotected"}', values: 0x20}
      - {series: 'twinpath_links{job="twinpath", state="up"}', values: 6x20}
      - {series: 'twinpath_link_up{job="twinpath", link="Basel:4 - Stuttgart:2"}', values: 1x20}
      - {series: 'twinpath_link_errors_total{job="twinpath", link="Basel:4 - Stuttgart:2", from="Basel"}', values: 7x20}
      - {series: 'twinpath_broken_limits{job="twinpath", limit="bandwidth"}', values: 0x20}
      - {series: 'twinpath_drains{job="twinpath", state="clear"}', values: 1x20}
      - {series: 'twinpath_declared_flows{job="twinpath", state="local"}', values: 1x20}
      - {series: 'twinpath_circuits{job="twinpath", protection="down"}', values: 0x20}
      - {series: 'twinpath_circuits{job="twinpath", protection="partial"}', values: 0x20}
      - {series: 'twinpath_circuit_info{job="twinpath", circuit="acme", protection="protected"}', values: 1x20}
      - {series: 'twinpath_segment_info{job="twinpath", segment="red", state="installed"}', values: 1x20}
      - {series: 'twinpath_unclaimed_frames_total{job="twinpath", switch="1", port="7"}', values: 0+9x20}
      - {series: 'twinpath_lldp_rejected_total{job="twinpath", reason="unsigned"}', values: 0+2x20}
    promql_expr_test:
      - {eval_time: 20m, expr: ALERTS, exp_samples: []}

  - name: a cut that leaves routes with one path fires until it is repaired
    interval: 1m
    input_series:
      - {series: 'twinpath_links{job="twinpath", state="down"}', values: 0 1 1 0}
      - {series: 'twinpath_link_up{job="twinpath", link="Gdansk:2 - Krakow:1"}', values: 1 0 0 1}
      - {series: 'twinpath_routes{job="twinpath", protection="partial"}', values: 0 1 1 0}
      - {series: 'twinpath_routes{job="twinpath", protection="unprotected"}', values: 0 5 5 0}
    alert_rule_test:
      - {eval_time: 1m5s, alertname: TwinpathProtectionLost, exp_alerts: []}
      - eval_time: 1m10s
        alertname: TwinpathProtectionLost
        exp_alerts:
          - exp_labels: {job: twinpath, severity: warning}
            exp_annotations:
              summary: "Routes that one more failure could cut: 6"
              action: Repair the failed link or switch, and put off maintenance until then.
    promql_expr_test:
      - {eval_time: 3m, expr: ALERTS, exp_samples: []}

  - name: work on a drained link or switch raises nothing, even just after it
    interval: 1m
    input_series:
      - {series: 'twinpath_link_up{job="twinpath", link="Gdansk:2 - Krakow:1"}', values: 1 0 1 0 1 0x7 1x4}
      - {series: 'twinpath_link_drained{job="twinpath", link="Gdansk:2 - Krakow:1"}', values: 1x13 0x3}
      - {series: 'twinpath_link_errors_total{job="twinpath", link="Gdansk:2 - Krakow:1", from="Gdansk"}', values: 0+1x12 12x4}
      - {series: 'twinpath_switches_disconnected{job="twinpath"}', values: 1x12 0x4}
      - {series: 'twinpath_switches_disconnected_drained{job="twinpath"}', values: 1x12 0x4}
      - {series: 'twinpath_routes{job="twinpath", protection="unprotected"}', values: 5x12 0x4}
    promql_expr_test:
      - {eval_time: 8m, expr: 'ALERTS{alertstate="firing"}', exp_samples: []}
      - {eval_time: 12m, expr: 'ALERTS{alertstate="firing"}', exp_samples: []}
      - {eval_time: 17m, expr: 'ALERTS{alertstate="firing"}', exp_samples: []}

  - name: a flapping link costs no protection where the routes found other pairs
    interval: 1m
    input_series:
      - {series: 'twinpath_links{job="twinpath", state="down"}', values: 1 0 1}
      - {series: 'twinpath_links{job="twinpath", state="held"}', values: 0 1 0}
      - {series: 'twinpath_link_up{job="twinpath", link="Gdansk:2 - Krakow:1"}', values: 0x2}
      - {series: 'twinpath_routes{job="twinpath", protection="unprotected"}', values: 0x2}
    promql_expr_test:
      - eval_time: 2m
        expr: &firing count without (alertstate, job, severity) (ALERTS{alertstate="firing"})
        exp_samples: [{labels: '{alertname="TwinpathLinksOut", link="Gdansk:2 - Krakow:1"}', value: 1}]

  - name: a link that is out is named, through a change of leader, until it is back
    interval: 1m
    input_series:
      - {series: 'twinpath_link_up{job="twinpath", instance="a", link="Basel:4 - Stuttgart:2"}', values: 0 stale}
      - {series: 'twinpath_link_up{job="twinpath", instance="b", link="Basel:4 - Stuttgart:2"}', values: _ 0 0 1}
      - {series: 'twinpath_link_up{job="twinpath", instance="b", link="Basel:5 - Lyon:1"}', values: _ 1 1 1}
    alert_rule_test:
      - eval_time: 2m
        alertname: TwinpathLinksOut
        exp_alerts:
          - exp_labels: {job: twinpath, severity: warning, link: "Basel:4 - Stuttgart:2"}
            exp_annotations:
              summary: Link Basel:4 - Stuttgart:2 is down or flapping
              action: Check its cable and both ports. The page lists it first under Links.
    promql_expr_test:
      - {eval_time: 1m55s, expr: *firing, exp_samples: []}
      - {eval_time: 3m, expr: *firing, exp_samples: []}

  - name: a link that keeps failing for a moment is named, until it has been steady
    interval: 1m
    input_series:
      - {series: 'twinpath_link_up{job="twinpath", link="Basel:4 - Stuttgart:2"}', values: 1 0 1 0 1 0 1x10}
    promql_expr_test:
      - {eval_time: 6m55s, expr: *firing, exp_samples: []}
      - eval_time: 7m
        expr: *firing
        exp_samples: [{labels: '{alertname="TwinpathLinksOut", link="Basel:4 - Stuttgart:2"}', value: 1}]
      - {eval_time: 16m, expr: *firing, exp_samples: []}

  - name: errors that go on name the link and the direction, and one burst is let pass
    interval: 1m
    input_series:
      - {series: 'twinpath_link_errors_total{job="twinpath", link="Basel:4 - Stuttgart:2", from="Basel"}', values: 0+1x12}
      - {series: 'twinpath_link_errors_total{job="twinpath", link="Basel:4 - Stuttgart:2", from="Stuttgart"}', values: 0 50x11}
    alert_rule_test:
      - eval_time: 12m
        alertname: TwinpathLinkErrors
        exp_alerts:
          - exp_labels: {job: twinpath, severity: warning, link: "Basel:4 - Stuttgart:2", from: Basel}
            exp_annotations:
              summary: Link Basel:4 - Stuttgart:2 keeps having errors from Basel
              action: Drain it, then check its cable and optics. Errors alone cause no failover.
    promql_expr_test:
      - {eval_time: 10m, expr: *firing, exp_samples: []}

  - name: a direction that is nearly full is named, unless the capacity is not known
    interval: 1m
    input_series:
      - {series: 'twinpath_link_capacity_bytes{job="twinpath", link="Basel:4 - Stuttgart:2"}', values: 1000x12}
      - {series: 'twinpath_link_bytes_total{job="twinpath", link="Basel:4 - Stuttgart:2", from="Basel"}', values: 0+57000x12}
      - {series: 'twinpath_link_bytes_total{job="twinpath", link="Basel:4 - Stuttgart:2", from="Stuttgart"}', values: 0+51000x12}
      - {series: 'twinpath_link_bytes_total{job="twinpath", link="Basel:5 - Lyon:1", from="Lyon"}', values: 0+99000x12}
    alert_rule_test:
      - eval_time: 12m
        alertname: TwinpathLinkNearlyFull
        exp_alerts:
          - exp_labels: {job: twinpath, severity: warning, link: "Basel:4 - Stuttgart:2", from: Basel}
            exp_annotations:
              summary: Link Basel:4 - Stuttgart:2 is 95% full from Basel
              action: Move traffic or add capacity. Traffic with no reservation is not policed.
    promql_expr_test:
      - {eval_time: 5m, expr: *firing, exp_samples: []}

  - name: a direction may be reserved up to its capacity, and no further
    interval: 1m
    input_series:
      - {series: 'twinpath_link_capacity_bytes{job="twinpath", link="Basel:4 - Stuttgart:2"}', values: 1000x2}
      - {series: 'twinpath_link_reserved_bytes{job="twinpath", link="Basel:4 - Stuttgart:2", from="Basel"}', values: 1200 1200 900}
      - {series: 'twinpath_link_reserved_bytes{job="twinpath", link="Basel:4 - Stuttgart:2", from="Stuttgart"}', values: 1000x2}
    alert_rule_test:
      - eval_time: 1m
        alertname: TwinpathLinkOverbooked
        exp_alerts:
          - exp_labels: {job: twinpath, severity: warning, link: "Basel:4 - Stuttgart:2", from: Basel}
            exp_annotations:
              summary: Link Basel:4 - Stuttgart:2 has 120% of its capacity reserved from Basel
              action: A failure or a drain moved reservations here, or its capacity fell. Undo that.
    promql_expr_test:
      - {eval_time: 55s, expr: *firing, exp_samples: []}
      - {eval_time: 2m, expr: *firing, exp_samples: []}

  - name: a broken limit names its owner, whichever path breaks it, or fires unnamed past the cap
    interval: 1m
    input_series:
      - {series: 'twinpath_broken_limit_info{job="twinpath", flow="payroll", limit="max_delay", on_primary="false"}', values: 1 stale}
      - {series: 'twinpath_broken_limit_info{job="twinpath", flow="payroll", limit="max_delay", on_primary="true"}', values: _ 1}
      - {series: 'twinpath_broken_limit_info{job="twinpath", circuit="acme", limit="bandwidth", on_primary="true"}', values: 1x1}
      - {series: 'twinpath_broken_limits{job="twinpath", limit="max_delay"}', values: 1x1}
      - {series: 'twinpath_broken_limits{job="twinpath", limit="bandwidth"}', values: 1x1}
      - {series: 'twinpath_broken_limits{job="twinpath", limit="max_length"}', values: 3x1}
      - {series: 'twinpath_broken_limits{job="twinpath", limit="avoid"}', values: 0x1}
    alert_rule_test:
      - eval_time: 1m
        alertname: TwinpathLimitBroken
        exp_alerts:
          - exp_labels: {job: twinpath, severity: warning, flow: payroll, limit: max_delay}
            exp_annotations:
              summary: The max_delay limit of flow payroll is broken
              action: "`twinpath status` says by how much. Its traffic stays up on the paths there are."
          - exp_labels: {job: twinpath, severity: warning, circuit: acme, limit: bandwidth}
            exp_annotations:
              summary: The bandwidth limit of circuit acme is broken
              action: "`twinpath status` says by how much. Its traffic stays up on the paths there are."
          - exp_labels: {job: twinpath, severity: warning, limit: max_length}
            exp_annotations:
              summary: The max_length limit of a flow or circuit with no series is broken
              action: "`twinpath status` says by how much. Its traffic stays up on the paths there are."
    promql_expr_test:
      - {eval_time: 25s, expr: *firing, exp_samples: []}

  - name: routes that cannot be observed are reported once that lasts
    interval: 1m
    input_series:
      - {series: 'twinpath_routes_unverified{job="twinpath"}', values: 3 3 3}
    promql_expr_test:
      - {eval_time: 1m, expr: *firing, exp_samples: []}
      - eval_time: 2m
        expr: *firing
        exp_samples: [{labels: '{alertname="TwinpathRoutesUnverified"}', value: 1}]

  - name: a weak design is reported slowly, whatever fails in another network
    interval: 1m
    input_series:
      - {series: 'twinpath_routes{job="twinpath", protection="partial"}', values: 3x15}
      - {series: 'twinpath_links{job="twinpath-lab", state="down"}', values: 1 0x14}
    promql_expr_test:
      - {eval_time: 30s, expr: *firing, exp_samples: []}
      - {eval_time: 14m, expr: *firing, exp_samples: []}
      - eval_time: 15m
        expr: *firing
        exp_samples: [{labels: '{alertname="TwinpathRoutesExposed"}', value: 1}]

  - name: a lost switch takes routes down and weakens others
    interval: 1m
    input_series:
      - {series: 'twinpath_switches_disconnected{job="twinpath"}', values: 1x1}
      - {series: 'twinpath_routes{job="twinpath", protection="down"}', values: 2x1}
      - {series: 'twinpath_routes{job="twinpath", protection="unprotected"}', values: 3x1}
    promql_expr_test:
      - eval_time: 1m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TwinpathRoutesDown"}', value: 1}
          - {labels: '{alertname="TwinpathProtectionLost"}', value: 1}
          - {labels: '{alertname="TwinpathSwitchesDisconnected"}', value: 1}

  - name: circuits are named, with or without a route, and their routes raise nothing more
    interval: 1m
    input_series:
      - {series: 'twinpath_routes{job="twinpath", protection="down"}', values: 1x15}
      - {series: 'twinpath_routes{job="twinpath", protection="partial"}', values: 2x15}
      - {series: 'twinpath_route_info{job="twinpath", src="1", dst="3", circuit="cut", protection="down"}', values: 1x15}
      - {series: 'twinpath_route_info{job="twinpath", src="1", dst="2", circuit="a", protection="partial"}', values: 1x15}
      - {series: 'twinpath_route_info{job="twinpath", src="1", dst="2", circuit="b", protection="partial"}', values: 1x15}
      - {series: 'twinpath_circuits{job="twinpath", protection="down"}', values: 2x15}
      - {series: 'twinpath_circuits{job="twinpath", protection="partial"}', values: 2x15}
      - {series: 'twinpath_circuit_info{job="twinpath", circuit="cut", protection="down"}', values: 1x15}
      - {series: 'twinpath_circuit_info{job="twinpath", circuit="waits", protection="down"}', values: 1x15}
      - {series: 'twinpath_circuit_info{job="twinpath", circuit="a", protection="partial"}', values: 1x15}
      - {series: 'twinpath_circuit_info{job="twinpath", circuit="b", protection="partial"}', values: 1x15}
    promql_expr_test:
      - {eval_time: 5s, expr: *firing, exp_samples: []}
      - eval_time: 15m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TwinpathCircuitDown", circuit="cut"}', value: 1}
          - {labels: '{alertname="TwinpathCircuitDown", circuit="waits"}', value: 1}
          - {labels: '{alertname="TwinpathCircuitNotProtected", circuit="a"}', value: 1}
          - {labels: '{alertname="TwinpathCircuitNotProtected", circuit="b"}', value: 1}

  - name: the routes of segments and flows still count as routes, beside a circuit
    interval: 1m
    input_series:
      - {series: 'twinpath_routes{job="twinpath", protection="down"}', values: 4}
      - {series: 'twinpath_route_info{job="twinpath", src="1", dst="3", protection="down"}', values: 1}
      - {series: 'twinpath_route_info{job="twinpath", src="1", dst="3", segment="red", protection="down"}', values: 1}
      - {series: 'twinpath_route_info{job="twinpath", src="1", dst="3", flow="payroll", protection="down"}', values: 1}
      - {series: 'twinpath_route_info{job="twinpath", src="1", dst="3", circuit="acme", protection="down"}', values: 1}
      - {series: 'twinpath_circuit_info{job="twinpath", circuit="acme", protection="down"}', values: 1}
    alert_rule_test:
      - eval_time: 10s
        alertname: TwinpathRoutesDown
        exp_alerts:
          - exp_labels: {job: twinpath, severity: critical}
            exp_annotations:
              summary: "Routes with no working path: 3"
              action: The network is split, or a flow avoids what is left. `twinpath routes` lists them first.
      - eval_time: 10s
        alertname: TwinpathCircuitDown
        exp_alerts:
          - exp_labels: {job: twinpath, severity: critical, circuit: acme}
            exp_annotations:
              summary: Circuit acme is down
              action: "`twinpath circuit list` says why. An end is not served, or no path is left."

  - name: circuits that the cap leaves without series still fire
    interval: 1m
    input_series:
      - {series: 'twinpath_circuits{job="twinpath", protection="down"}', values: 2}
      - {series: 'twinpath_circuits{job="twinpath", protection="unprotected"}', values: 1}
    promql_expr_test:
      - eval_time: 10s
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TwinpathCircuitDown"}', value: 1}
          - {labels: '{alertname="TwinpathCircuitNotProtected"}', value: 1}

  - name: a segment that is waiting and then pending fires once that lasts, and clears
    interval: 1m
    input_series:
      - {series: 'twinpath_segment_info{job="twinpath", segment="red", state="waiting"}', values: 1x2 stale}
      - {series: 'twinpath_segment_info{job="twinpath", segment="red", state="pending"}', values: _ _ _ 1x2 stale}
    promql_expr_test:
      - {eval_time: 4m55s, expr: *firing, exp_samples: []}
      - eval_time: 5m
        expr: *firing
        exp_samples: [{labels: '{alertname="TwinpathSegmentNotInstalled", segment="red"}', value: 1}]
      - {eval_time: 6m, expr: ALERTS, exp_samples: []}

  - name: a loop names both ports, outlasts a change of leader, and clears with the block
    interval: 1m
    input_series:
      - series: 'twinpath_warning_info{job="twinpath", instance="a", kind="loop", place="Warsaw:2", others="Gdansk:4"}'
        values: 1 stale
      - series: 'twinpath_warning_info{job="twinpath", instance="b", kind="loop", place="Warsaw:2", others="Gdansk:4"}'
        values: _ 1 stale
      - series: 'twinpath_warning_info{job="twinpath", instance="a", kind="loop", place="Krakow:7"}'
        values: 1 1 stale
    alert_rule_test:
      - eval_time: 1m
        alertname: TwinpathLoop
        exp_alerts:
          - exp_labels: {job: twinpath, severity: critical, place: "Warsaw:2", others: "Gdansk:4"}
            exp_annotations:
              summary: Warsaw:2 is blocked, as it is in a loop with Gdansk:4
              action: Remove the second cable, or run spanning tree on the bridge. The block then lifts.
          - exp_labels: {job: twinpath, severity: critical, place: "Krakow:7"}
            exp_annotations:
              summary: Krakow:7 is blocked, as it is in a loop with itself
              action: Remove the second cable, or run spanning tree on the bridge. The block then lifts.
    promql_expr_test:
      - eval_time: 1m30s
        expr: count by (alertname) (ALERTS)
        exp_samples: [{labels: '{alertname="TwinpathLoop"}', value: 2}]
      - {eval_time: 2m, expr: ALERTS, exp_samples: []}

  - name: other warnings name their place once they last, and links and switches fire only once
    interval: 1m
    input_series:
      - series: 'twinpath_warning_info{job="twinpath", instance="a", kind="link_mtu", place="Gdansk:3", others="Warsaw:1"}'
        values: 1x2
      - series: 'twinpath_warning_info{job="twinpath", instance="a", kind="link_down", place="Gdansk:2", others="Krakow:1"}'
        values: 1x2
      - series: 'twinpath_warning_info{job="twinpath", instance="a", kind="switch_disconnected", place="Poznan"}'
        values: 1x2
      - {series: 'twinpath_links{job="twinpath", state="down"}', values: 1x2}
      - {series: 'twinpath_link_up{job="twinpath", link="Gdansk:2 - Krakow:1"}', values: 0x2}
      - {series: 'twinpath_switches_disconnected{job="twinpath"}', values: 1x2}
    alert_rule_test:
      - eval_time: 1m
        alertname: TwinpathNeedsAttention
        exp_alerts:
          - exp_labels: {job: twinpath, severity: warning, kind: link_mtu, place: "Gdansk:3"}
            exp_annotations:
              summary: Gdansk:3 needs attention (link_mtu)
              action: "`twinpath status` says what is wrong, and gives the remedy."
    promql_expr_test:
      - {eval_time: 55s, expr: *firing, exp_samples: []}
      - eval_time: 2m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TwinpathNeedsAttention", kind="link_mtu", place="Gdansk:3"}', value: 1}
          - {labels: '{alertname="TwinpathLinksOut", link="Gdansk:2 - Krakow:1"}', value: 1}
          - {labels: '{alertname="TwinpathSwitchesDisconnected"}', value: 1}

  - name: standbys with no leader
    interval: 1m
    input_series:
      - {series: 'up{job="twinpath", instance="a"}', values: 1x2}
      - {series: 'twinpath_role{job="twinpath", instance="a", role="leader"}', values: 1 0 0}
      - {series: 'twinpath_role{job="twinpath", instance="a", role="standby"}', values: 0 1 1}
      - {series: 'up{job="twinpath-lab", instance="b"}', values: 1x2}
      - {series: 'twinpath_role{job="twinpath-lab", instance="b", role="single"}', values: 1x2}
    promql_expr_test:
      - {eval_time: 1m25s, expr: *firing, exp_samples: []}
      - eval_time: 1m30s
        expr: *firing
        exp_samples: [{labels: '{alertname="TwinpathNoLeader"}', value: 1}]

  - name: the only controller dies
    interval: 1m
    input_series:
      - {series: 'up{job="twinpath", instance="a"}', values: 1 0 0}
      - {series: 'twinpath_role{job="twinpath", instance="a", role="single"}', values: 1 stale}
    promql_expr_test:
      - eval_time: 2m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TwinpathNoLeader"}', value: 1}
          - {labels: '{alertname="TwinpathControllerDown", instance="a"}', value: 1}

  - name: the leader dies and a standby takes over
    interval: 1m
    input_series:
      - {series: 'up{job="twinpath", instance="a"}', values: 1 0 0}
      - {series: 'up{job="twinpath", instance="b"}', values: 1 1 1}
      - {series: 'twinpath_role{job="twinpath", instance="a", role="leader"}', values: 1 stale}
      - {series: 'twinpath_role{job="twinpath", instance="b", role="leader"}', values: 0 1 1}
    promql_expr_test:
      - eval_time: 2m
        expr: *firing
        exp_samples: [{labels: '{alertname="TwinpathControllerDown", instance="a"}', value: 1}]

  - name: the leader loses etcd and carries on
    interval: 1m
    input_series:
      - {series: 'up{job="twinpath", instance="a"}', values: 1x2}
      - {series: 'twinpath_role{job="twinpath", instance="a", role="leader"}', values: 1x2}
      - {series: 'twinpath_store_reachable{job="twinpath", instance="a"}', values: 1 0 0}
    promql_expr_test:
      - {eval_time: 1m55s, expr: *firing, exp_samples: []}
      - eval_time: 2m
        expr: *firing
        exp_samples: [{labels: '{alertname="TwinpathStoreUnreachable", instance="a"}', value: 1}]

  - name: a controller started without etcd beside the leader, and reached by no switch
    interval: 1m
    input_series:
      - {series: 'twinpath_role{job="twinpath", instance="a", role="leader"}', values: 1x2}
      - {series: 'twinpath_role{job="twinpath", instance="b", role="single"}', values: 1x2}
      - {series: 'twinpath_role{job="twinpath", instance="b", role="standby"}', values: 0x2}
      - {series: 'twinpath_ready{job="twinpath", instance="b"}', values: 0x2}
    promql_expr_test:
      - eval_time: 2m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TwinpathSeveralLeaders"}', value: 1}
          - {labels: '{alertname="TwinpathNotReady", instance="b"}', value: 1}

  - name: what an operator asked for has not happened
    interval: 1m
    input_series:
      - {series: 'twinpath_declared_flows{job="twinpath", state="waiting"}', values: 1x5}
      - {series: 'twinpath_drains{job="twinpath", state="clearing"}', values: 1x5}
      - {series: 'twinpath_config_last_reload_successful{job="twinpath"}', values: 0x5}
    promql_expr_test:
      - {eval_time: 55s, expr: *firing, exp_samples: []}
      - eval_time: 5m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TwinpathDeclaredFlowsWaiting"}', value: 1}
          - {labels: '{alertname="TwinpathDrainStuck"}', value: 1}
          - {labels: '{alertname="TwinpathReloadFailed"}', value: 1}

  - name: labels and series run out
    interval: 1m
    input_series:
      - {series: 'twinpath_labels_used{job="twinpath"}', values: 80x5 81x9}
      - {series: 'twinpath_labels_limit{job="twinpath"}', values: 100x15}
      - {series: 'twinpath_route_series_omitted{job="twinpath"}', values: 7x15}
    promql_expr_test:
      - {eval_time: 10m, expr: *firing, exp_samples: []}
      - eval_time: 15m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TwinpathLabelsRunningOut"}', value: 1}
          - {labels: '{alertname="TwinpathRouteSeriesCapped"}', value: 1}

  - name: one refusal by a switch fires at once and clears, though the controller restarts
    interval: 1m
    input_series:
      - {series: 'twinpath_openflow_errors_total{job="twinpath", kind="group"}', values: 0 1x4 0x9}
      - {series: 'twinpath_route_refusals_total{job="twinpath", reason="switch"}', values: 0 1x14}
    promql_expr_test:
      - eval_time: 1m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TwinpathOpenFlowErrors", kind="group"}', value: 1}
          - {labels: '{alertname="TwinpathRoutesRefused", reason="switch"}', value: 1}
      - {eval_time: 12m, expr: *firing, exp_samples: []}

  - name: one burst of repairs, false LLDP or drops is let pass
    interval: 1m
    input_series:
      - {series: 'twinpath_audit_repairs_total{job="twinpath"}', values: 0 50x12}
      - {series: 'twinpath_lldp_rejected_total{job="twinpath", reason="forged"}', values: 0 50x12}
      - {series: 'twinpath_limiter_drops_total{job="twinpath", limit="hosts"}', values: 0 50x12}
    promql_expr_test:
      - {eval_time: 12m, expr: 'count_over_time(ALERTS{alertstate="firing"}[12m])', exp_samples: []}

  - name: repairs, false LLDP and drops that go on are reported
    interval: 1m
    input_series:
      - {series: 'twinpath_audit_repairs_total{job="twinpath"}', values: 0+1x12}
      - {series: 'twinpath_lldp_rejected_total{job="twinpath", reason="forged"}', values: 0+1x12}
      - {series: 'twinpath_limiter_drops_total{job="twinpath", limit="hosts"}', values: 0+1x12}
    promql_expr_test:
      - eval_time: 12m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="TwinpathRulesKeepChanging"}', value: 1}
          - {labels: '{alertname="TwinpathFalseLldp", reason="forged"}', value: 1}
          - {labels: '{alertname="TwinpathLimitReached", limit="hosts"}', value: 1}
