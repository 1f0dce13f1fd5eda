"""Writes a network in each format, as the tools that make such files do.

A writer takes the nodes' names and a list of `Arc`s. Names hold no spaces.
"""

import io
import json
from typing import NamedTuple

import networkx as nx
import openpyxl
import yaml


class Arc(NamedTuple):
    source: str
    target: str
    km: int
    risks: tuple = ()
    ports: tuple = (1, 1)

    def mirror(self):
        return self._replace(source=self.target, target=self.source, ports=self.ports[::-1])

    @property
    def attributes(self):
        return {"km": self.km} | ({"srlg": list(self.risks)} if self.risks else {})


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            if isinstance(row, str):
                sheet.merge_cells(row)
            else:
                sheet.append(row)
    book.save(out)
    return out.getvalue()


def gml(nodes, arcs, directed=0):
    return lines(
        f"graph [ directed {directed}",
        *(f'  node [ id {place} label "{node}" ]' for place, node in enumerate(nodes)),
        *(
            f"  edge [ source {nodes.index(a.source)} target {nodes.index(a.target)} km {a.km} "
            + "".join(f'srlg "{risk}" ' for risk in a.risks)
            + "]"
            for a in arcs
        ),
        "]",
    )


def graphml(nodes, arcs):
    return lines(
        '<graphml><key id="k" attr.name="km" attr.type="int"/><key id="r" attr.name="SRLG"/>',
        '<graph edgedefault="undirected">',
        *(f'<node id="{node}"/>' for node in nodes),
        *(
            f'<edge source="{a.source}" target="{a.target}"><data key="k">{a.km}</data>'
            f'<data key="r">{";".join(a.risks)}</data></edge>'
            for a in arcs
        ),
        "</graph></graphml>",
    )


def sndlib(nodes, arcs):
    links = (f"  L{n} ( {a.source} {a.target} ) 0 0 {a.km} 0 ( )" for n, a in enumerate(arcs))
    return lines("NODES (", *nodes, ")", "LINKS (", *links, ")")


def sndlib_xml(nodes, arcs):
    return lines(
        "<network><networkStructure><nodes>",
        *(f'<node id="{node}"/>' for node in nodes),
        "</nodes><links>",
        *(
            f"<link><source>{a.source}</source><target>{a.target}</target>"
            f"<routingCost>{a.km}</routingCost></link>"
            for a in arcs
        ),
        "</links></networkStructure></network>",
    )


def node_link(nodes, arcs):
    edges = [{"source": a.source, "target": a.target, **a.attributes} for a in arcs]
    return json.dumps({"nodes": [{"id": node} for node in nodes], "edges": edges}, indent=1)


def _table(arcs):
    return [["From", "To", "km", "SRLG"]] + [[*a[:3], "|".join(a.risks)] for a in arcs]


def csv(nodes, arcs):
    return lines(*(",".join(map(str, row)) for row in _table(arcs)))


def xlsx(nodes, arcs):
    return workbook(Nodes=[["Name", "Role"], *([n, "core"] for n in nodes)], Sheet2=_table(arcs))


def netbox(nodes, arcs):
    return lines(
        "ID,Termination A,Termination B,Site A,Site B,Device A,Device B,Status,Length,SRLGs",
        *(
            f"{n},xe-0/0/{a.ports[0]},xe-0/0/{a.ports[1]},Hall,Hall,{a.source},{a.target},Connected,"
            + (f"{a.km} Kilometers," if n % 2 else f"{a.km * 1000} Meters,")
            + ";".join(a.risks)
            for n, a in enumerate(arcs)
        ),
    )


def matrix(nodes, arcs):
    km = {(a.source, a.target): a.km for a in arcs}
    rows = (",".join([one, *(str(km.get((one, other), 0)) for other in nodes)]) for one in nodes)
    return lines(",".join(["", *nodes]), *rows)


def networkx_edges(nodes, arcs):
    # One graph for each arc, or networkx would choose which end comes first.
    graphs = (nx.DiGraph([(a.source, a.target, a.attributes)]) for a in arcs)
    return lines(*(next(nx.generate_edgelist(graph)) for graph in graphs))


def rocketfuel(nodes, arcs):
    return lines(*(f"{a.source},+XX1 {a.target},+XX1 {a.km}" for a in arcs))


def repetita(nodes, arcs):
    return lines(
        f"NODES {len(nodes)}\nlabel x y",
        *(f"{node} 0.0 0.0" for node in nodes),
        f"\nEDGES {len(arcs)}\nlabel src dest weight bw delay",
        *(
            f"edge_{n} {nodes.index(a.source)} {nodes.index(a.target)} {a.km} 1000 5"
            for n, a in enumerate(arcs)
        ),
    )


def dot(nodes, arcs):
    links = (f'  {a.source} -- "{a.target}" [km={a.km}, srlg="{",".join(a.risks)}"];' for a in arcs)
    return lines("graph net {", *nodes, *links, "}")


def containerlab(nodes, arcs):
    links = [
        {"endpoints": [f"{n}:eth{port}" for n, port in zip(a[:2], a.ports)], "vars": a.attributes}
        for a in arcs
    ]
    topology = {"nodes": {node: {"kind": "linux"} for node in nodes}, "links": links}
    return yaml.safe_dump({"name": "lab", "topology": topology}, allow_unicode=True)


def miniedit(nodes, arcs):
    switches = [{"number": str(n), "opts": {"hostname": node}} for n, node in enumerate(nodes)]
    links = [{"src": a.source, "dest": a.target, "opts": {"delay": f"{a.km}ms"}} for a in arcs]
    return json.dumps({"hosts": [], "switches": switches, "links": links}, indent=1)


def ryu(nodes, arcs):
    def end(node, port):
        dpid = f"{nodes.index(node) + 1:016x}"
        return {"dpid": dpid, "port_no": f"{port:08x}", "name": f"{node}-eth{port}"}

    return json.dumps([dict(zip(("src", "dst"), map(end, a[:2], a.ports))) for a in arcs], indent=1)


def onos(nodes, arcs):
    links = [
        {
            "src": {"device": a.source, "port": str(a.ports[0])},
            "dst": {"device": a.target, "port": str(a.ports[1])},
            "state": "ACTIVE",
            "annotations": {"metric": str(a.km), "srlg": ",".join(a.risks)},
        }
        for a in arcs
    ]
    return json.dumps({"links": links}, indent=1)


def twinpath(nodes, arcs):
    links = [
        {key: {"switch": n, "port": port} for key, n, port in zip("ab", a[:2], a.ports)}
        | a.attributes
        for a in arcs
    ]
    return json.dumps({"switches": [{"id": node} for node in nodes], "links": links}, indent=1)


def directed_gml(nodes, arcs):
    return gml(nodes, arcs, directed=1)


WITH_PORTS = [netbox, containerlab, ryu, onos, twinpath]
WITHOUT_RISKS = [sndlib, sndlib_xml, matrix, rocketfuel, repetita, miniedit, ryu]
_REST = [gml, directed_gml, graphml, node_link, csv, xlsx, networkx_edges, dot]
WRITERS = list(dict.fromkeys(_REST + WITH_PORTS + WITHOUT_RISKS))

# A ring with a duct, and a spur.
NODES = ["Oak", "Elm", "Fir", "Yew", "Åsp"]
ARCS = [
    Arc("Oak", "Elm", 12, ("culvert",), (1, 1)),
    Arc("Elm", "Fir", 7, (), (2, 1)),
    Arc("Fir", "Yew", 30, (), (2, 1)),
    Arc("Yew", "Oak", 9, ("culvert", "pole"), (2, 2)),
    Arc("Yew", "Åsp", 4, (), (3, 10)),
]
