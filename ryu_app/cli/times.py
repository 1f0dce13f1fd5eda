"""How people write the start and the length of a drain's window."""

import re
from datetime import datetime, time, timedelta

from ryu_app.cli.terminal import fail

_UNITS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_PART = r"([0-9]{1,9}(?:\.[0-9]+)?) *([dhms]) *"


def parse_duration(text: str) -> float:
    """In seconds."""
    spelled = text.strip().lower()
    if not re.fullmatch(f"(?:{_PART})+", spelled):
        fail(f"--for {text}: write a length with its units, such as 45m, 2h or 1h30m")
    return sum(float(count) * _UNITS[unit] for count, unit in re.findall(_PART, spelled))


def parse_start(text: str, now: datetime) -> datetime:
    """A time of day is the next such. One with no zone is local, as `now` is."""
    spelled = re.sub("[zZ]$", "+00:00", text.strip())
    try:
        if not re.match(r"[0-9]{1,2}:", spelled):
            return datetime.fromisoformat(spelled).astimezone()
        of_day = time.fromisoformat(spelled if spelled[2] == ":" else f"0{spelled}")
        days = (now.date() + timedelta(offset) for offset in range(-1, 3))
        moments = (datetime.combine(day, of_day).astimezone() for day in days)
        return next(moment for moment in moments if moment > now.astimezone())
    except (ValueError, OverflowError):
        fail(f"--at {text}: write a time such as 02:00, '2027-03-01 02:00' or 2027-03-01T02:00Z")
