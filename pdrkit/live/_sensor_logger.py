"""Sensor Logger's HTTP Push: the phone posts a batch of JSON every second or so."""

import asyncio
import ipaddress
import json
import re
import secrets
import socket
import time
from collections import defaultdict
from collections.abc import Callable
from threading import Event
from typing import Any

import numpy as np

from ..core import Annotation, Array, InputError, check_choice, check_type
from ..io import from_north_west_up, sign_by_orientation
from ._source import Batch

# For each of the app's sensors, our name and its fields. The app's "accelerometer" has no gravity.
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
GRACE_BATCHES = 3  # batches in which a slow sensor may still turn up
NO_GRAVITY = "Switch on both Accelerometer and Gravity in Sensor Logger, and record again."
NO_SIGN = (
    "An iPhone and an Android phone send opposite signs, and nothing says which this is. Switch "
    "on Orientation in Sensor Logger, or start pdrkit with the sign 'ios' or 'android'."
)
WRONG_SIGN = "The readings show that the sign is not the one given, so theirs is used."


class SensorLogger:
    """A source that listens for one phone which runs Sensor Logger.

    Once the session has started, `address` is the Push URL to enter in the app.

    Parameters
    ----------
    network : bool
        False listens to this computer alone; a phone needs True.
    port : int
        0 takes any that is free.
    sign : {"ios", "android", None}
        "ios" for an iPhone, "android" for Android or standardised units. None tells it from the
        readings, which needs the Orientation or the Total Acceleration sensor.
    token : str, optional
        The secret in the address, to keep an address from one day to the next. None draws one.

    Attributes
    ----------
    addresses : list of str
        One for each of this computer's networks, the likeliest first.
    refused : int
        How many requests were turned away.

    Notes
    -----
    docs/live.md says how to set the phone up, and who can send.
    """

    def __init__(
        self,
        *,
        network: bool = False,
        port: int = 0,
        sign: str | None = None,
        token: str | None = None,
    ) -> None:
        check_type("network", network, bool, "True or False")
        if not isinstance(port, int) or not 0 <= port <= 65535:
            raise InputError(f"port must be a whole number from 0 to 65535; got {port!r}.")
        check_choice("sign", sign, (None, "android", "ios"))
        if token is not None and not re.fullmatch(r"[A-Za-z0-9_-]{16,}", token):
            raise InputError("A token needs 16 or more random letters and digits.")
        self.name, self.problem, self.network = "Sensor Logger", "", network
        self.addresses: list[str] = []  # the likeliest first
        self.refused = 0
        self._port, self._token = port, token or secrets.token_hex(8)
        self._given_sign, self._sign = sign, sign
        self._device: str | None = None
        self._run, self._seen, self._batches = "", set[str](), 0

    @property
    def address(self) -> str | None:
        """What to enter on the phone, once the session has started."""
        return self.addresses[0] if self.addresses else None

    def open(self) -> None:
        """Take the port. It stays the same when the session is resumed."""
        hosts = own_addresses() if self.network else [LOOPBACK]
        cards = "0.0.0.0" if self.network else LOOPBACK  # every network card, or loopback
        try:
            self._listener = socket.create_server((cards, self._port))
        except OSError as error:
            raise InputError(
                f"Port {self._port} cannot be opened ({error.strerror}). Stop the session that has "
                "it, or choose another; 0 takes any that is free."
            ) from None
        self._listener.setblocking(False)
        self._port = self._listener.getsockname()[1]
        self.addresses = [f"http://{host}:{self._port}/{self._token}" for host in hosts]

    def run(self, deliver: Callable[[Batch], None], stopping: Event) -> None:
        """Answer each post once its batch is in the log.

        Parameters
        ----------
        deliver, stopping
            As in `Source.run`.
        """

        def receive(body: bytes) -> None:
            deliver(self._batch(body))
            if self.problem in (NO_GRAVITY, NO_SIGN):
                raise Refusal(SHOWN_ON_PHONE, self.problem)

        def refused(status: int) -> None:
            self.refused += status != SHOWN_ON_PHONE

        serve(self._listener, self._token, receive, refused, stopping)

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
        if self._batches <= GRACE_BATCHES or self._sign is None:
            self._sign = _sign_of(streams) or self._sign
        if "acc" not in self._seen and not {"linear_acc", "gravity"} <= self._seen:
            self.problem = NO_GRAVITY if self._batches >= GRACE_BATCHES else ""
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
    return sign_by_orientation(gravity[:, 0], gravity[:, 1:], turns[:, 0], turns[:, 1:])


# --------------------------------------------------------------------------------------------------
# A small HTTP server that takes posts at one secret address, within limits.


LOOPBACK = "127.0.0.1"
MAX_BYTES = 2_000_000  # of one post; a second of five sensors at 100 Hz is about 70 kB
MAX_DRAINED = 10 * MAX_BYTES  # a client hears a refusal only if its body is read to the end
REQUEST_RATE = 50.0  # requests a second
BURST = 200.0  # requests at once, as after a dropped connection
BYTES_AS_REQUEST = 50_000  # so many bytes count as one more request
TIMEOUT = 20.0  # s that a client may take over a request, or sit idle
MAX_CONNECTIONS = 20  # from one address
VIRTUAL = ("docker", "br-", "veth", "virbr", "vbox", "virtualbox", "vmnet", "vmware", "utun", "tun")


class Refusal(Exception):
    """A request that gets an HTTP `status` of 4xx, with a `reason` for a person to read."""

    def __init__(self, status: int, reason: str) -> None:
        self.status, self.reason = status, reason


def own_addresses() -> list[str]:
    """This computer's IPv4 addresses, the likeliest for a phone first. No packet is sent."""
    import psutil

    up = {name for name, card in psutil.net_if_stats().items() if card.isup}
    found = []
    for name, entries in psutil.net_if_addrs().items():
        for entry in (e for e in entries if e.family == socket.AF_INET and name in up):
            ip = ipaddress.ip_address(entry.address)
            if not (ip.is_loopback or ip.is_link_local):
                wireless = name.lower().startswith(("wl", "wi-fi", "en0"))
                virtual = name.lower().startswith(VIRTUAL)
                found.append((virtual, not ip.is_private, not wireless, entry.address))
    if not found:
        raise InputError("This computer is on no network. Join the phone's Wi-Fi or its hotspot.")
    return [row[-1] for row in sorted(found)]


class TokenBucket:
    """A token bucket: it fills at REQUEST_RATE up to BURST, and each request draws on it."""

    def __init__(self) -> None:
        self._left, self._time = BURST, time.monotonic()

    def spend(self, size: int) -> bool:
        """Whether a request of `size` bytes may pass now."""
        now, cost = time.monotonic(), 1 + size / BYTES_AS_REQUEST
        self._left, self._time = min(BURST, self._left + (now - self._time) * REQUEST_RATE), now
        allowed = cost <= self._left
        self._left -= cost * allowed
        return allowed


def serve(
    listener: socket.socket,
    token: str,
    receive: Callable[[bytes], None],
    refused: Callable[[int], None],
    stopping: Event,
) -> None:
    """Pass each good post to `receive`, which may raise a Refusal, until `stopping` is set."""
    from tornado import httpserver, web

    bucket = TokenBucket()
    callers: dict[Any, str] = {}  # the address at the other end of each open connection

    @web.stream_request_body
    class Handler(web.RequestHandler):
        def prepare(self) -> None:
            self.chunks: list[bytes] = []
            self.size = 0
            given = self.request.path.strip("/").encode(errors="replace")
            self.known = secrets.compare_digest(given, token.encode())
            length = self.request.headers.get("Content-Length", "0")
            if length.isdecimal() and float(length) > MAX_DRAINED:
                self.size = MAX_DRAINED
                self.post()

        def data_received(self, chunk: bytes) -> None:
            self.size += len(chunk)
            if self.known and self.size <= MAX_BYTES:
                self.chunks.append(chunk)

        def post(self) -> None:
            status, text = 200, "OK"
            try:
                # A wrong address is refused first, so that it cannot use up the rate limit.
                if not self.known:
                    raise Refusal(403, "Wrong address. Enter the whole of it, with its secret end.")
                if self.request.method != "POST":
                    self.set_header("Allow", "POST")
                    raise Refusal(405, "This address works. Enter it as Sensor Logger's Push URL.")
                if self.size > MAX_BYTES:
                    raise Refusal(413, f"Send at most {MAX_BYTES} bytes: shorten the batch period.")
                if not bucket.spend(self.size):
                    self.set_header("Retry-After", "1")
                    raise Refusal(429, "Too many requests: lengthen the batch period.")
                receive(b"".join(self.chunks))
            except Refusal as refusal:
                status, text = refusal.status, refusal.reason
                refused(status)
            self.set_status(status, "See Text" if status == SHOWN_ON_PHONE else None)
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.finish(text)

        get = put = delete = patch = head = options = post

    class Server(httpserver.HTTPServer):
        def handle_stream(self, stream: Any, address: tuple[Any, ...]) -> None:
            for closed in [earlier for earlier in callers if earlier.closed()]:
                del callers[closed]
            if list(callers.values()).count(address[0]) >= MAX_CONNECTIONS:
                stream.close()
            else:
                callers[stream] = address[0]
                super().handle_stream(stream, address)

    async def main() -> None:
        # No access log: it would show the token.
        app = web.Application([(r".*", Handler)], log_function=lambda handler: None)
        server = Server(
            app, max_body_size=MAX_DRAINED, idle_connection_timeout=TIMEOUT, body_timeout=TIMEOUT
        )
        server.add_socket(listener)
        while not stopping.is_set():
            await asyncio.sleep(0.05)
        server.stop()
        await server.close_all_connections()

    with listener, asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main())
