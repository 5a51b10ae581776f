"""Sensor Logger's HTTP Push: the phone posts a batch of JSON every second or so."""

import json
import re
import secrets
import socket
from collections import defaultdict
from collections.abc import Callable
from threading import Event
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Annotation, InputError
from ..core._arrays import Array
from ..io._orientation import MOST_TILT, from_north_west_up, tilt_error
from . import _server
from ._server import Refusal
from ._source import Batch

# The app's name for a sensor: ours, and its fields. The app's "accelerometer" has no gravity.
SENSORS = {
    "totalacceleration": ("acc", "xyz"),
    "accelerometer": ("linear_acc", "xyz"),
    "gravity": ("gravity", "xyz"),
    "gyroscope": ("gyro", "xyz"),
    "magnetometer": ("mag", "xyz"),
    "barometer": ("pressure", ("pressure",)),
    "orientation": ("orientation", ("qx", "qy", "qz", "qw")),
}
SHOWN_ON_PHONE = 499  # the one status whose text the app shows
GRACE = 3  # batches in which a slow sensor may still turn up
NO_GRAVITY = "Switch on both Accelerometer and Gravity in Sensor Logger, and record again."
NO_SIGN = (
    "An iPhone and an Android phone send opposite signs, and nothing says which this is. Switch "
    "on Orientation in Sensor Logger, or start pdrkit with the sign 'ios' or 'android'."
)
WRONG_SIGN = "The readings show that the sign is not the one given, so theirs is used."


class SensorLogger:
    """Listens for one phone that runs Sensor Logger. Once started, `address` is its Push URL.

    network: False listens to this computer alone; a phone needs True.
    port: 0 takes any that is free.
    sign: "ios" for an iPhone, "android" for Android or standardised units. None tells it from
        the readings, which needs the Orientation or the Total Acceleration sensor.
    token: the secret in the address, to keep an address from one day to the next. None draws one.
    """

    def __init__(
        self,
        *,
        network: bool = False,
        port: int = 0,
        sign: str | None = None,
        token: str | None = None,
    ) -> None:
        if not isinstance(network, bool):
            raise InputError(f"network must be True or False; got {network!r}.")
        if not isinstance(port, int) or not 0 <= port <= 65535:
            raise InputError(f"port must be a whole number from 0 to 65535; got {port!r}.")
        if sign not in (None, "android", "ios"):
            raise InputError(f"sign must be 'android' or 'ios'; got {sign!r}.")
        if token is not None and not re.fullmatch(r"[A-Za-z0-9_-]{16,}", token):
            raise InputError("A token needs 16 or more random letters and digits.")
        self.name, self.problem, self.network = "Sensor Logger", "", network
        self.addresses: list[str] = []  # the likeliest first
        self.refused = 0
        self._port, self._token = port, token or secrets.token_hex(8)
        self._given_sign, self._sign = sign, sign
        self._device: str | None = None
        self._run, self._seen, self._batches = "", set[str](), 0
        self._sockets: list[socket.socket] = []

    @property
    def address(self) -> str | None:
        """What to enter on the phone, once the session has started."""
        return self.addresses[0] if self.addresses else None

    def open(self) -> None:
        """Take the port. It stays the same when the session is resumed."""
        hosts = _server.own_addresses() if self.network else [_server.LOOPBACK]
        self._sockets = _server.listen(self.network, self._port)
        self._port = self._sockets[0].getsockname()[1]
        self.addresses = [f"http://{host}:{self._port}/{self._token}" for host in hosts]

    def run(self, deliver: Callable[[Batch], None], stopping: Event) -> None:
        """Answer each post once its batch is in the log."""

        def receive(body: bytes) -> None:
            deliver(self._batch(body))
            if self.problem in (NO_GRAVITY, NO_SIGN):
                raise Refusal(SHOWN_ON_PHONE, self.problem)

        def refused(status: int) -> None:
            self.refused += status != SHOWN_ON_PHONE

        _server.serve(self._sockets, self._token, receive, refused, stopping)

    def _batch(self, body: bytes) -> Batch:
        message = _message(body)
        streams, tags, ragged = _readings(message["payload"])
        device, run = str(message["deviceId"]), str(message["sessionId"])
        if self._device not in (None, device):
            raise Refusal(
                409, "This address belongs to another phone. Start a session of your own."
            )
        if self._device is None and not streams and not tags:
            return Batch({})  # the app's connection test claims nothing
        if self._device is None or run != self._run:
            self._device, self._run, self._seen, self._batches = device, run, set(), 0
            self._sign = self._given_sign  # settings can change between recordings
        whole = Batch(streams, ragged=ragged)
        streams = dict(whole.streams)
        self._check_sensors(streams)
        if "acc" in self._seen:
            streams = {k: rows for k, rows in streams.items() if k not in ("linear_acc", "gravity")}
        if self._sign == "ios" and "orientation" in streams:
            streams["orientation"][:, 1:] = from_north_west_up(streams["orientation"][:, 1:])
        number = message["messageId"]
        return Batch(streams, tags, number=number, run=run, sign=self._sign, ragged=whole.ragged)

    def _check_sensors(self, streams: dict[str, Array]) -> None:
        self._seen |= streams.keys()
        self._batches += bool(streams)
        if self._batches <= GRACE or self._sign is None:
            self._sign = _sign_of(streams) or self._sign
        if "acc" not in self._seen and not {"linear_acc", "gravity"} <= self._seen:
            self.problem = NO_GRAVITY if self._batches >= GRACE else ""
        elif self._sign is None:
            self.problem = NO_SIGN
        else:
            self.problem = "" if self._given_sign in (None, self._sign) else WRONG_SIGN


def _message(body: bytes) -> dict[str, Any]:
    try:
        message = json.loads(body)
    except (ValueError, RecursionError):
        raise Refusal(400, "The body is not JSON.") from None
    kinds: dict[str, Any] = {"messageId": int, "sessionId": str | int, "deviceId": str | int}
    for field, kind in (kinds | {"payload": list}).items():
        if not isinstance(message, dict) or not isinstance(message.get(field), kind):
            raise Refusal(400, f"A Sensor Logger message needs a valid {field}.")
    if not 0 <= message["messageId"] < 2**31:
        raise Refusal(400, "messageId must count up from 0.")
    return message


def _readings(payload: list[Any]) -> tuple[dict[str, Array], tuple[Annotation, ...], bool]:
    """Rows by sensor on the Unix clock, the annotations, and whether anything was unusable."""
    rows, tags, ragged = defaultdict(list), [], False
    for record in payload:
        try:
            name, values = record["name"].lower(), record.get("values", record)
            if name in SENSORS:
                sensor, fields = SENSORS[name]
                rows[sensor].append([_seconds(record), *(float(values[key]) for key in fields)])
            elif name == "annotation":
                tags.append(Annotation(_seconds(record), str(values.get("text") or "")))
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            ragged = True
    streams = {sensor: np.array(table) for sensor, table in rows.items() if table}
    if "pressure" in streams:
        streams["pressure"][:, 1] *= 100  # from hPa
    return streams, tuple(tags), ragged


def _seconds(record: dict[str, Any]) -> float:
    if not 0 <= (seconds := int(record["time"]) / 1e9) < 1e11:
        raise ValueError
    return seconds


def _sign_of(streams: dict[str, Array]) -> str | None:
    """Only Android has a total acceleration. Otherwise the orientation says which way is up."""
    if "acc" in streams:
        return "android"
    if not {"gravity", "orientation"} <= streams.keys():
        return None
    gravity, turns = streams["gravity"], streams["orientation"]
    turns = turns[np.abs(np.linalg.norm(turns[:, 1:], axis=1) - 1) < 0.1]
    if not len(turns) or not gravity[:, 1:].any():
        return None
    nearest = np.searchsorted(turns[:, 0], gravity[:, 0]).clip(0, len(turns) - 1)
    for sign, factor in (("android", 1), ("ios", -1)):
        if tilt_error(Rotation(turns[nearest, 1:]), factor * gravity[:, 1:]) < MOST_TILT:
            return sign
    return None
