# Every key is optional, and the values that are set here are the defaults.
# Check the file with `twinpath check-config FILE`; SIGHUP makes the controller reload it.
# Relative paths start from this file's folder.

# A route costs longer + alpha * shorter. 0 keeps the longer path short, 1 keeps the sum
# short, and more than 1 favours a short primary.
alpha: 0.5
mode: approximate  # or dag-exact, or exact
disjoint: node  # or edge

# Changing anything from here to `etcd` needs a restart.
listen: 127.0.0.1:6653  # OpenFlow; 0.0.0.0:6653 lets in switches on other machines
http: 127.0.0.1:9653  # the API, the metrics and the page
#state_dir: /var/lib/twinpath

# Required when `http` is beyond loopback. Make one with `openssl rand -hex 32`.
#token_file: token

# Switches must then show a certificate that `ca` has signed.
#tls:
#  certificate: controller.pem
#  key: controller.key
#  ca: switches-ca.pem

# Controllers with the same prefix elect one leader and share their state.
#etcd:
#  urls: [https://etcd1.example:2379, https://etcd2.example:2379, https://etcd3.example:2379]
#  prefix: /twinpath
#  name: controller-1  # the host's name by default
#  lease_seconds: 3
#  certificate: controller.pem
#  key: controller.key
#  ca: etcd-ca.pem

# Keep flows between all known hosts, so that any two can talk while no controller runs.
proactive: false

# How many links or switches may fail at once, with no controller running: 1 or 2.
survive: 2

# What a link costs unless `links` or `topology` says otherwise: 1 under hops, its milliseconds
# under delay, and reference_mbps divided by the link's speed under inverse-bandwidth.
link_cost: hops
reference_mbps: 100000

# The hosts' MTU. A link that cannot carry a labelled frame of this size gets a warning.
mtu: 1500

# Write a datapath id as `ovs-ofctl show` prints it, with colons, or short as in 0x10.
# A bare 10 is refused, because it could be ten or sixteen.
#switches:
#  0000000000000001:
#    name: Gdansk
#    aliases: [s1]  # other names that commands take
#    hosts: {h1: "02:00:00:00:00:01"}  # names that commands take for its hosts
#    position: [18.6, 54.2]  # longitude, latitude
#    edge_ports: [1, 2]  # never become links, whatever arrives on them
#  00:00:00:00:00:00:00:02: {name: Warsaw}
#  0x10:
#    name: Krakow
#    node: Cracow  # its label or id in the topology file, if not its name

# Links are discovered; these entries only describe them. Add a port to pick one of several
# in parallel. The two paths of a route avoid sharing a risk group (srlg).
# `capacity` is in Mbit/s, for a link whose ports report no speed or a wrong one.
# `delay` is in milliseconds one way, in place of what is measured.
# `bfd: true` says that a tunnel has BFD; it does not turn BFD on.
#links:
#  - {between: [Gdansk, Warsaw], cost: 274, srlg: [duct-7]}
#  - {between: ["Warsaw:3", Krakow], cost: 252, capacity: 25000, delay: 1.3, bfd: true}

# Names, positions, costs and risk groups from any file that `twinpath plan` reads.
#topology:
#  file: backbone.csv
#  weight: km  # an attribute, hops or distance
#  match: name  # or order: the first node is datapath id 1, and so on
#  opposite_links: auto  # or join or keep: whether A to B and B to A are one cable
#  encoding: utf-8  # only for a file that does not show its own

# With this key, any other switch is turned away.
#allowed_switches: [Gdansk, Warsaw, 0x10]

timers:  # in seconds
  probe_interval: 0.5  # between LLDP probes on a port
  missed_probes: 4  # a count: this many in a row take a link down
  hold_down: 2  # a link that returns is left unused this long; doubles with each flap
  hold_down_max: 60
  audit_interval: 15  # between comparisons of a switch with what it should hold
  flow_idle: 300  # a flow with no traffic is removed; declared flows never are
  host_idle: 1800  # a silent host is forgotten
  linger: 1  # a replaced route stays, for the packets already on it
  takeover: 12  # after a start, the time for switches to return before stale rules go

limits:
  hosts_per_port: 1024
  hosts: 65536
  flows: 200000
  held_packets: 4096  # first packets that wait for their rules
  requests_per_port: 1000  # flow requests a second from one edge port
  floods_per_port: 10000  # broadcast, multicast and ARP frames a second from one edge port
  labels: 4093  # the highest 802.1Q id that routes may use
#  search_budget: 2000000  # work on one route, in units of about a microsecond
  repair_rules: 2000  # on one switch, for second failures
  route_series: 1000  # routes, and circuits, with metrics of their own; needs a restart
