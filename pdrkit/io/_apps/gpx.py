"""GPX 1.0 and 1.1: the timed points of the tracks. Waypoints and routes are plans, not fixes."""

import io
import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from ...core import InputError
from .._container import File
from .._log import FIX_FIELDS, Log, Options, Stream, only_one
from .._tables import count

ROOT = re.compile(r"<(\w+:)?gpx[\s>]")
# The elements of a point, its extensions included, that give each field.
ELEMENTS = {
    **{"ele": "altitude", "hdop": "hdop", "speed": "speed", "course": "bearing"},
    **{"hacc": "accuracy", "accuracy": "accuracy"},
}


def matches(file: File) -> bool:
    """XML whose root is gpx."""
    return file.head.lstrip().startswith("<") and ROOT.search(file.head) is not None


def parse(files: list[File], options: Options) -> Log:
    """The fixes, on the Unix clock."""
    log = Log("GPX", unix_offset=0.0)
    segments = _segments(only_one([file for file in files if matches(file)]), log)
    points = [point for segment in segments for point in segment]
    timed = [[point for point in segment if np.isfinite(point["t"])] for segment in segments]
    timed = sorted(filter(None, timed), key=lambda segment: segment[0]["t"])
    if not timed:
        what = f"its {len(points)} track points have no times" if points else "it has no track"
        raise InputError(
            f"{what}, so it is a planned route and not a recording. Export the recorded track "
            "with its times."
        )
    kept = [point for segment in timed for point in segment]
    if len(kept) < len(points):
        log.notes.append(f"gps: left out {count(len(points) - len(kept), 'point')} without a time.")
    if len(timed) > 1:
        starts = ", ".join(f"{segment[0]['t'] - kept[0]['t']:.0f}" for segment in timed[:10])
        log.notes.append(
            f"The track has {len(timed)} separate segments, starting at {starts} s. "
            "The way from one to the next was not recorded."
        )
    rows = np.array([[point.get(name, np.nan) for name in ("t", *FIX_FIELDS)] for point in kept])
    log.streams.append(Stream("gps", rows[:, 0], rows[:, 1:]))
    return log


def _segments(file: File, log: Log) -> list[list[dict[str, float]]]:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    # The text is UTF-8 by now, whatever its declaration says.
    text = re.sub(rb"^<\?xml[^>]*\?>", b"", file.text().lstrip())
    segments: list[list[dict[str, float]]] = [[]]
    try:
        for _, element in iterparse(io.BytesIO(text)):
            if _tag(element) == "trkpt":
                segments[-1].append(_point(element))
                element.clear()
            elif _tag(element) == "trkseg":
                segments.append([])
    except DefusedXmlException:
        raise InputError(
            "it declares XML entities, which GPX never needs and pdrkit does not expand (the limit "
            "is 0). Remove its DOCTYPE, or export the track again."
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        if not any(segments):
            raise InputError(f"its XML is damaged ({error}). Export the track again.") from None
        log.notes.append(f"Warning: the XML breaks off ({error}); the points before were read.")
    return segments


def _point(element: Element) -> dict[str, float]:
    texts = {_tag(child): child.text or "" for child in element.iter()}
    point = {"latitude": _number(element.get("lat")), "longitude": _number(element.get("lon"))}
    point |= {ELEMENTS[tag]: _number(text) for tag, text in texts.items() if tag in ELEMENTS}
    return point | {"t": _unix_time(texts.get("time", ""))}


def _tag(element: Element) -> str:
    """The name without the namespace, in which the two versions differ."""
    return element.tag.rpartition("}")[2].lower()


def _number(text: str | None) -> float:
    try:
        return float((text or "").replace(",", "."))
    except ValueError:
        return np.nan


def _unix_time(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        return np.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
