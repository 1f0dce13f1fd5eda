"""What α trades: the round trip before a cut against the round trip after it.

Run it as root: python examples/alpha_sweep.py alpha.csv
"""

import csv
import sys

from mininet_scenarios import Lab, isolate

isolate()

with open(sys.argv[1], "w", newline="") as file:
    table = csv.writer(file)
    table.writerow(["alpha", "primary_km", "secondary_km", "rtt_ms", "rtt_after_cut_ms"])
    for alpha in (0, 0.5):
        with Lab("sndlib/polska", shaped=True, config={"alpha": alpha, "mode": "exact"}) as lab:
            src, dst = lab.host("Bialystok"), lab.host("Poznan")
            lab.warm_up([(src, dst)])
            route = lab.route(src, dst)
            before = min(src.ping(dst, count=20))
            lab.controller.stop()  # from here on, the switches are on their own
            route.primary.links[0].cut()
            after = min(src.ping(dst, count=20))
            table.writerow([alpha, route.primary.length, route.secondary.length, before, after])
