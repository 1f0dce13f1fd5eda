"""The log of `twinpath run`, on standard error: as text, or as one JSON object to a line."""

from __future__ import annotations

import json
import logging
from datetime import datetime, timezone


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, timezone.utc)
        line = {
            "time": moment.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "kind": getattr(record, "kind", None),  # of an event
            "text": record.getMessage(),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


def set_up_logs(level: str, form: str) -> None:
    """Libraries are heard only from `warning` up, unless the level is `debug`."""
    handler, ours = logging.StreamHandler(), getattr(logging, level.upper())
    text = logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    handler.setFormatter(_JsonLines() if form == "json" else text)
    theirs = ours if level == "debug" else max(ours, logging.WARNING)
    logging.basicConfig(handlers=[handler], level=theirs)
    for name in ("twinpath", "ryu_app"):
        logging.getLogger(name).setLevel(ours)
