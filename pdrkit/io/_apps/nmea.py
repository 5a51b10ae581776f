"""NMEA 0183 sentences: GGA gives height and quality, RMC gives speed, course and the date."""

import datetime
import re
from typing import Any

import numpy as np

from ...core import InputError
from .._clock import DAY
from .._container import File
from .._log import FIX_FIELDS, Log, Options, Stream, only_one
from .._names import UNITS
from .._tables import count

# GnssLogger writes "NMEA," before a sentence and the Unix milliseconds after it.
SENTENCE = re.compile(
    r'(\$[A-Z]{2}(?:GGA|RMC),[^*$"\n]*(?:\*[0-9A-Fa-f]{2})?)(?:"?,(\d{13})\b)?', re.ASCII
)
ANY_SENTENCE = re.compile(r"\$(?:G[A-Z]{4}|[A-Z]{2}(?:GGA|RMC))[,;\t]")
EPOCH = datetime.date(1970, 1, 1)


def matches(file: File) -> bool:
    """A satellite receiver's sentence near the top."""
    return ANY_SENTENCE.search(file.head) is not None


def parse(files: list[File], options: Options) -> Log:
    """One fix for each moment, on a clock that starts at the first UTC midnight before them."""
    import pynmea2

    log = Log("NMEA")
    text = only_one([file for file in files if matches(file)]).text().decode(errors="replace")
    text = text.replace("\0", "")
    sentences = SENTENCE.findall(text)
    # Where sentences carry checksums, one without has been cut short.
    checked = sum("*" in sentence for sentence, _ in sentences) >= len(sentences) / 2
    found: list[dict[str, float]] = []
    damaged = without_fix = 0
    for sentence, unix_ms in sentences:
        try:
            fix = _fields(pynmea2.parse(sentence, check=checked))
        except (ValueError, TypeError, AttributeError, IndexError):
            damaged += 1
            continue
        if fix is None:
            without_fix += 1
            continue
        if unix_ms:
            fix.setdefault("day", round((int(unix_ms) / 1000 - fix["t"]) / DAY))
        if found and found[-1]["t"] == fix["t"]:
            found[-1] |= fix
        else:
            found.append(fix)
    if not found:
        raise InputError(
            f"none of its NMEA sentences is a GGA or RMC with a fix ({damaged} are damaged, "
            f"{without_fix} have no fix). Record outdoors, and use the receiver's original file."
        )
    if damaged:
        log.notes.append(f"gps: left out {count(damaged, 'damaged sentence')}.")
    if without_fix:
        log.notes.append(f"gps: left out {count(without_fix, 'sentence')} without a fix.")

    rows = np.array([[fix.get(key, np.nan) for key in ("t", "day", *FIX_FIELDS)] for fix in found])
    time_of_day, day = rows[:, :2].T
    t = np.unwrap(time_of_day, period=DAY)
    if len(dated := np.flatnonzero(np.isfinite(day))):
        # What the dates add to the unwrapped clock; it changes where a log skips half a day.
        added = (DAY * day + time_of_day - t)[dated]
        log.unix_offset = float(added[0])
        t += (added - added[0])[np.searchsorted(dated, np.arange(len(t))).clip(max=len(dated) - 1)]
    log.streams.append(Stream("gps", t, rows[:, 2:]))
    return log


def _fields(message: Any) -> dict[str, float] | None:
    """What one sentence says, in degrees, m and m/s; None if the receiver had no fix."""
    is_gga = message.sentence_type == "GGA"
    # Quality 6 and above is the receiver's own dead reckoning, or typed in.
    valid = message.gps_qual in (1, 2, 3, 4, 5) if is_gga else message.status == "A"
    if not is_gga and message.data[11:12] in (["E"], ["M"], ["S"], ["N"]):  # RMC's mode says so too
        valid = False
    if not (valid and message.lat and message.lon):
        return None
    if message.lat_dir not in ("N", "S") or message.lon_dir not in ("E", "W"):
        raise ValueError("no hemisphere")
    clock = message.timestamp
    fields = {
        "t": 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6,
        "latitude": message.latitude,
        "longitude": message.longitude,
    }
    if is_gga:
        fields |= {"altitude": message.altitude, "hdop": message.horizontal_dil}
    else:
        fields["bearing"] = message.true_course
        if message.spd_over_grnd is not None:
            fields["speed"] = message.spd_over_grnd * UNITS["speed"]["knots"]
        if message.datestamp:
            fields["day"] = (message.datestamp - EPOCH).days
    return {name: float(value) for name, value in fields.items() if value not in (None, "")}
