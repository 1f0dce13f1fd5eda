"""The commands' side of the HTTP API.

It speaks through the standard library and leaves checking to the server, so that a command
starts quickly.
"""

import json
import os
import re
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, NoReturn, Optional
from urllib.parse import urlencode, urlsplit

import typer

from ryu_app.cli.terminal import BAD_INPUT, NEGATIVE, fail, print_json
from ryu_app.domain.ids import LOCAL_PORT

Json = Any
Url = Annotated[
    Optional[str],
    typer.Option("--url", metavar="URL", help="The controller, if not 127.0.0.1:9653."),
]
TokenFile = Annotated[Optional[Path], typer.Option(metavar="FILE", help="Holds the API's token.")]
_PATIENCE = 120  # seconds; the preview of a drain may compute thousands of routes


class Client:
    """Each method ends the command, with a message and a status, when it cannot answer."""

    def __init__(self, url: Optional[str], token_file: Optional[Path], as_json: bool) -> None:
        given = url or os.environ.get("TWINPATH_URL") or "127.0.0.1:9653"
        self._url = (given if "://" in given else f"http://{given}").rstrip("/")
        self._token = _token(token_file)
        self._as_json = as_json
        try:
            self._parts = parts = urlsplit(self._url)
            self._port = parts.port or (None if "://" in given else 9653)
            sound = parts.scheme in ("http", "https") and parts.hostname
        except ValueError:
            sound = False
        if not sound:
            fail(f"{given!r} is not a URL; write it like http://127.0.0.1:9653")

    def get(self, path: str, **query: object) -> Json:
        return self._ask("GET", path, query)

    def post(self, path: str, body: Json, **query: object) -> Json:
        return self._ask("POST", path, query, json.dumps(body))

    def delete(self, path: str) -> None:
        self._ask("DELETE", path, {})

    def from_leader(self, path: str, **query: object) -> Json:
        """`get`, but it fails on a standby, whose empty lists would pass for an empty network."""
        status = self.get("status")
        if status["role"] == "standby":
            leader = status["leader"]
            advice = f"ask the leader, {leader}" if leader else "there is no leader now"
            self._refuse(
                503, {"error": f"this controller is a standby; {advice}", "leader": leader}
            )
        return self.get(path, **query)

    def _ask(self, method: str, path: str, query: Json, body: Optional[str] = None) -> Json:
        given = urlencode({key: value for key, value in query.items() if value}, errors="replace")
        target = f"{self._parts.path}/api/v1/{path}" + (f"?{given}" if given else "")
        status, is_ours, raw = self._exchange(method, target, body)
        try:
            answer = None if not is_ours else {} if status == 204 else json.loads(raw)
        except ValueError:
            answer = None
        if not isinstance(answer, dict) or (status >= 300 and "error" not in answer):
            fail(f"{self._url} answered with status {status}, and not as twinpath does")
        if status == 401 and not self._token:
            answer["error"] = "the controller needs a token; use --token-file or TWINPATH_TOKEN"
        if status >= 300:
            self._refuse(status, answer)
        return answer

    def _exchange(self, method: str, target: str, body: Optional[str]) -> tuple[int, bool, bytes]:
        # Unlike urllib, this hands the token to no proxy and follows no redirect.
        from http.client import HTTPConnection, HTTPException, HTTPSConnection

        headers = {"Content-Type": "application/json"} if body else {}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        kind = HTTPSConnection if self._parts.scheme == "https" else HTTPConnection
        try:
            connection = kind(
                self._parts.hostname or "", self._port or kind.default_port, timeout=_PATIENCE
            )
            try:
                connection.request(method, target, body, headers)
                response = connection.getresponse()
                return response.status, "Twinpath-Version" in response.headers, response.read()
            finally:
                connection.close()
        except OSError as error:
            cause = error.strerror or str(error)
            fail(f"cannot reach {self._url}: {cause}; start `twinpath run`, or give its --url")
        except (HTTPException, UnicodeError):
            fail(f"{self._url} does not answer in HTTP; give the address of `run --http`")

    def _refuse(self, status: int, answer: Json) -> NoReturn:
        if self._as_json:
            print_json(answer)
        fail(str(answer["error"]), NEGATIVE if status in (404, 409, 503) else BAD_INPUT)


class Names:
    """Writes the ids in the API's answers as the names that people gave."""

    def __init__(self, topology: Json) -> None:
        self._names = {switch["id"]: switch["name"] for switch in topology["switches"]}

    def switch(self, dpid: str) -> str:
        name: str = self._names.get(dpid, dpid)
        return f"{int(dpid, 16):#x}" if name == dpid else name

    def link(self, link_id: str) -> str:
        ends = (end.partition(":") for end in link_id.split("-"))
        return " - ".join(self.switch(dpid) + colon + port for dpid, colon, port in ends)

    def port(self, end: Json) -> str:
        return f"{self.switch(end['switch'])}:{port_text(end['port'])}"

    def end(self, end: Json) -> str:
        vlan = f"/{end['vlan']}" if end["vlan"] else ""
        return f"{self.switch(end['switch'])}:{end['port']}{vlan}"

    def path(self, path: Json, most: Optional[int] = None) -> str:
        """With `most`, only so many of the switches between its ends."""
        hops = list(map(self.switch, path["switches"])) if path else ["-"]
        if most is None or not path:
            return " > ".join(hops)
        between = hops[1:-1]
        more = [f"+{len(between) - most}"] * (len(between) > most)
        return " ".join([" > ".join(between[:most]), *more]).strip() or "direct"


def owner_of(route: Json) -> str:
    """Whose a route is; nothing for one that the default segment shares."""
    kinds = (kind for kind in ("flow", "circuit", "segment") if route.get(kind))
    return next((f"{kind} {route[kind]}" for kind in kinds), "")


def link_ends(text: str, client: Client) -> Optional[list[str]]:
    """The two ends in A,B, or None if it is not that. A name may have commas of its own."""
    parts = text.split(",")
    if not parts[1:]:
        return None
    known = {switch["name"].casefold() for switch in client.get("topology")["switches"]}

    def is_whole(end: str) -> bool:
        spelled = end.strip().casefold()
        return "," not in end or not known.isdisjoint((spelled, spelled.rpartition(":")[0]))

    splits = [[",".join(parts[:at]), ",".join(parts[at:])] for at in range(1, len(parts))]
    splits = [ends for ends in splits if all(map(is_whole, ends))]
    return splits[0] if len(splits) == 1 and not is_whole(text) else None


def port_text(number: int) -> str:
    return "LOCAL" if number == LOCAL_PORT else str(number)


def end_body(text: str) -> dict[str, str]:
    """A MAC or an IP address is a host, and anything else a switch."""
    octets = len(text) // 3 + 1 if re.fullmatch(r"(?i)([0-9a-f]{2}[:-])+[0-9a-f]{2}", text) else 0
    if octets:  # eight are a datapath id, though they would also pass for an IPv6 address
        return {"switch" if octets == 8 else "host": text}
    try:
        return {"host": str(ip_address(text))}
    except ValueError:
        is_mistyped_address = re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,3}){3}(/[0-9]+)?", text)
        return {"host" if is_mistyped_address else "switch": text}


def protocol_body(text: Optional[str]) -> object:
    """A protocol as the API takes it: a number if it is digits, and otherwise the name."""
    return int(text) if text and text.isdecimal() else text


def _token(path: Optional[Path]) -> Optional[str]:
    variable = os.environ.get("TWINPATH_TOKEN_FILE")
    if not (path or variable or os.environ.get("TWINPATH_TOKEN")):
        return None
    from ryu_app.config.load import read_token

    try:
        return read_token(
            path or (Path(variable) if variable else None), {} if path else os.environ
        )
    except ValueError as error:
        fail(str(error))
