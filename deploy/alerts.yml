# critical: traffic is being lost, or nothing would repair the next failure.
# warning: look today. info: for the record.
#
# Alerts about the network are summed by job, so that a change of leader does not restart them.
# Circuits have alerts of their own, so those about protection subtract the routes of circuits.
# A flow with limits has a route of its own too, which they count like any other.

groups:
  - name: twinpath-network
    interval: 5s
    rules:
      - alert: TwinpathRoutesDown
        expr: |
          sum by (job) (
            twinpath_routes{protection="down"}
            or -twinpath_route_info{circuit!="",protection="down"}
          ) > 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "Routes with no working path: {{ $value }}"
          action: The network is split, or a flow avoids what is left. `twinpath routes` lists them first.

      - alert: TwinpathCircuitDown
        # By name, so that one that is known to be down hides no other. The count stands in
        # where the cap leaves no series.
        expr: |
          max by (job, circuit) (twinpath_circuit_info{protection="down"})
          or on (job) sum by (job) (twinpath_circuits{protection="down"}) > 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: 'Circuit {{ or $labels.circuit "(no series)" }} is down'
          action: "`twinpath circuit list` says why. An end is not served, or no path is left."

      - alert: TwinpathLoop
        expr: max by (job, place, others) (twinpath_warning_info{kind="loop"})
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ $labels.place }} is blocked, as it is in a loop with {{ or $labels.others "itself" }}
          action: Remove the second cable, or run spanning tree on the bridge. The block then lifts.

      - alert: TwinpathNeedsAttention
        # The kinds that are left out have alerts of their own.
        expr: |
          max by (job, kind, place) (
            twinpath_warning_info{kind!~"loop|link_down|switch_disconnected"}
          )
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.place }} needs attention ({{ $labels.kind }})"
          action: "`twinpath status` says what is wrong, and gives the remedy."

      - alert: TwinpathProtectionLost
        expr: |
          sum by (job) (
            twinpath_routes{protection=~"partial|unprotected"}
            or -twinpath_route_info{circuit!="",protection=~"partial|unprotected"}
          ) > 0
          and on (job) (
            twinpath_link_up == 0 unless twinpath_link_drained == 1
            or twinpath_switches_disconnected > 0
            unless twinpath_switches_disconnected == twinpath_switches_disconnected_drained
          )
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: "Routes that one more failure could cut: {{ $value }}"
          action: Repair the failed link or switch, and put off maintenance until then.

      - alert: TwinpathRoutesExposed
        expr: |
          sum by (job) (
            twinpath_routes{protection=~"partial|unprotected"}
            or -twinpath_route_info{circuit!="",protection=~"partial|unprotected"}
          ) > 0
          unless on (job) (
            twinpath_link_up == 0 unless twinpath_link_drained == 1
            or twinpath_switches_disconnected > 0
            unless twinpath_switches_disconnected == twinpath_switches_disconnected_drained
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Routes without full protection, though no failure is known: {{ $value }}"
          action: Look for a forgotten drain. The page lists the single points of failure.

      - alert: TwinpathCircuitNotProtected
        expr: |
          max by (job, circuit) (twinpath_circuit_info{protection=~"partial|unprotected"})
          or on (job) sum by (job) (twinpath_circuits{protection=~"partial|unprotected"}) > 0
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: 'One failure could cut circuit {{ or $labels.circuit "(no series)" }}'
          action: Look for a failed link or a drain. The page shows what the circuit depends on.

      - alert: TwinpathRoutesUnverified
        expr: sum by (job) (twinpath_routes_unverified) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Routes that may have failed unseen: {{ $value }}"
          action: A switch on them does not answer. `twinpath status` names it.

      - alert: TwinpathLinksOut
        # A link that flaps fast is down and held by turns, and 0 throughout. One that flaps
        # slowly is caught at its third failure.
        expr: |
          max by (job, link) (twinpath_link_up == 0 unless twinpath_link_drained == 1)
          or sum by (job, link) (changes(twinpath_link_up[10m])) > 4
          unless on (job, link) max_over_time(twinpath_link_drained[10m]) == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Link {{ $labels.link }} is down or flapping"
          action: Check its cable and both ports. The page lists it first under Links.

      - alert: TwinpathLinkErrors
        # One burst, as when a cable is plugged in, leaves the window before this fires.
        expr: |
          sum by (job, link, from) (increase(twinpath_link_errors_total[5m])) > 0
          unless on (job, link) twinpath_link_drained == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Link {{ $labels.link }} keeps having errors from {{ $labels.from }}"
          action: Drain it, then check its cable and optics. Errors alone cause no failover.

      - alert: TwinpathLinkNearlyFull
        expr: |
          sum by (job, link, from) (rate(twinpath_link_bytes_total[5m]))
          / on (job, link) group_left max by (job, link) (twinpath_link_capacity_bytes > 0)
          > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            Link {{ $labels.link }} is {{ $value | humanizePercentage }} full from {{ $labels.from }}
          action: Move traffic or add capacity. Traffic with no reservation is not policed.

      - alert: TwinpathLinkOverbooked
        expr: |
          max by (job, link, from) (twinpath_link_reserved_bytes)
          / on (job, link) group_left max by (job, link) (twinpath_link_capacity_bytes > 0)
          > 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: >-
            Link {{ $labels.link }} has {{ $value | humanizePercentage }} of its capacity reserved
            from {{ $labels.from }}
          action: A failure or a drain moved reservations here, or its capacity fell. Undo that.

      - alert: TwinpathLimitBroken
        # The count stands in where the cap leaves no series.
        expr: |
          max by (job, flow, circuit, limit) (twinpath_broken_limit_info)
          or on (job, limit) sum by (job, limit) (twinpath_broken_limits) > 0
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: >-
            The {{ $labels.limit }} limit of {{ if $labels.flow }}flow {{ $labels.flow }}
            {{- else if $labels.circuit }}circuit {{ $labels.circuit }}
            {{- else }}a flow or circuit with no series{{ end }} is broken
          action: "`twinpath status` says by how much. Its traffic stays up on the paths there are."

      - alert: TwinpathSwitchesDisconnected
        expr: |
          sum by (job) (
            twinpath_switches_disconnected - twinpath_switches_disconnected_drained
            or twinpath_switches_disconnected
          ) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Switches with no control connection: {{ $value }}"
          action: Check each switch and its management network. It may still be forwarding.

      - alert: TwinpathDeclaredFlowsWaiting
        expr: sum by (job) (twinpath_declared_flows{state=~"pending|waiting"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Declared flows that are not installed: {{ $value }}"
          action: "`twinpath flow list` shows them. One waits while a host or switch is unknown."

      - alert: TwinpathSegmentNotInstalled
        expr: max by (job, segment) (twinpath_segment_info{state=~"pending|waiting"})
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Segment {{ $labels.segment }} is not installed"
          action: "`twinpath segment list` says why. Its other ends may still be served."

      - alert: TwinpathDrainStuck
        expr: sum by (job) (twinpath_drains{state="clearing"}) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Drains whose links may still carry traffic: {{ $value }}"
          action: "Do not unplug them yet. `twinpath drain` says what each waits for."

      - alert: TwinpathLabelsRunningOut
        expr: max by (job) (twinpath_labels_used / twinpath_labels_limit) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The busiest port uses {{ $value | humanizePercentage }} of its labels"
          action: Past 87%, routes are merged and lose their repairs. Use fewer policies or a shorter flow_idle.

      - alert: TwinpathRoutesRefused
        expr: sum by (job, reason) (increase(twinpath_route_refusals_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Routes could not be installed ({{ $labels.reason }})"
          action: "`twinpath routes` gives the problem of each."

      - alert: TwinpathOpenFlowErrors
        expr: sum by (job, kind) (increase(twinpath_openflow_errors_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "A switch refused a message ({{ $labels.kind }})"
          action: The events name the switch. Its table may be full, or it may lack a feature.

      - alert: TwinpathRulesKeepChanging
        # One repair leaves the window before this fires.
        expr: sum by (job) (increase(twinpath_audit_repairs_total[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The audit keeps having to mend rules
          action: Find out what else writes to the switches.

      - alert: TwinpathFalseLldp
        # Unsigned LLDP is what any host or foreign switch sends.
        expr: |
          sum by (job, reason) (
            increase(twinpath_lldp_rejected_total{reason=~"forged|replayed"}[5m])
          ) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "LLDP that imitates the controller's keeps arriving ({{ $labels.reason }})"
          action: It makes no link. Look for a second controller or a hostile host.

      - alert: TwinpathLimitReached
        expr: sum by (job, limit) (increase(twinpath_limiter_drops_total[2m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The controller keeps turning work away ({{ $labels.limit }})"
          action: Look for a host that scans or loops, or raise the limit.

  - name: twinpath-controllers
    interval: 5s
    rules:
      - alert: TwinpathNoLeader
        # A single controller counts as the leader.
        expr: |
          count by (job) (up{job=~"twinpath.*"})
          unless on (job) twinpath_role{role!="standby"} == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: No controller that Prometheus can reach is leading
          action: Check the controllers and etcd. Switches still fail over, but nothing is rerouted.

      - alert: TwinpathSeveralLeaders
        expr: sum by (job) (twinpath_role{role!="standby"}) > 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Controllers that claim to lead: {{ $value }}"
          action: Give them one etcd cluster and prefix, or give each network a job of its own.

      - alert: TwinpathControllerDown
        expr: up{job=~"twinpath.*"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
          action: Check that it runs, and that Prometheus has its token.

      - alert: TwinpathStoreUnreachable
        expr: twinpath_store_reachable == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot use etcd"
          action: Check etcd, its quorum and its quota. Until then, it can neither write nor take over.

      - alert: TwinpathNotReady
        expr: twinpath_ready == 0 unless on (job, instance) twinpath_role{role="standby"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} leads but is not ready"
          action: Check that the switches can reach its OpenFlow port.

      - alert: TwinpathReloadFailed
        expr: twinpath_config_last_reload_successful == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its configuration file and kept the old settings"
          action: Run `twinpath check-config` on the file. A restart would fail.

      - alert: TwinpathRouteSeriesCapped
        expr: sum by (job) (twinpath_route_series_omitted) > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "Routes that have no series of their own: {{ $value }}"
          action: Totals and alerts still count them. Raise the cap to graph them all.
