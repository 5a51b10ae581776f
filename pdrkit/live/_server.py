"""A small HTTP server that takes posts at one secret address, within limits."""

import asyncio
import ipaddress
import secrets
import socket
import time
from collections.abc import Callable
from threading import Event
from typing import Any

from ..core import InputError

LOOPBACK = "127.0.0.1"
MOST_BYTES = 2_000_000  # of one post; a second of five sensors at 100 Hz is about 70 kB
MOST_DRAINED = 10 * MOST_BYTES  # a client hears a refusal only if its body is read to the end
REQUEST_RATE = 50.0  # a second ...
BURST = 200.0  # ... and at once, as after a dropped connection
BYTES_AS_REQUEST = 50_000  # so many bytes count as one more request
TIMEOUT = 20.0  # s that a client may take over a request, or sit idle
MOST_CONNECTIONS = 20  # from one address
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


def listen(network: bool, port: int) -> list[socket.socket]:
    """Take the port, on loopback or on every network card."""
    try:
        listener = socket.create_server(("0.0.0.0" if network else LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be opened ({error.strerror}). Stop the session that has it, or "
            "choose another; 0 takes any that is free."
        ) from None
    listener.setblocking(False)
    return [listener]


class Allowance:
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
    sockets: list[socket.socket],
    token: str,
    receive: Callable[[bytes], None],
    refused: Callable[[int], None],
    stopping: Event,
) -> None:
    """Pass each good post to `receive`, which may raise a Refusal, until `stopping` is set."""
    from tornado import httpserver, web

    allowance = Allowance()

    @web.stream_request_body
    class Handler(web.RequestHandler):
        def prepare(self) -> None:
            self.chunks: list[bytes] = []
            self.size = 0
            given = self.request.path.strip("/").encode(errors="replace")
            self.known = secrets.compare_digest(given, token.encode())
            length = self.request.headers.get("Content-Length", "0")
            if length.isdecimal() and float(length) > MOST_DRAINED:
                self.size = MOST_DRAINED
                self.post()

        def data_received(self, chunk: bytes) -> None:
            self.size += len(chunk)
            if self.known and self.size <= MOST_BYTES:
                self.chunks.append(chunk)

        def post(self) -> None:
            status, text = 200, "OK"
            try:
                # Strangers are turned away first, so that they cannot use up the allowance.
                if not self.known:
                    raise Refusal(403, "Wrong address. Enter the whole of it, with its secret end.")
                if self.request.method != "POST":
                    self.set_header("Allow", "POST")
                    raise Refusal(405, "This address works. Enter it as Sensor Logger's Push URL.")
                if self.size > MOST_BYTES:
                    raise Refusal(
                        413, f"Send at most {MOST_BYTES} bytes: shorten the batch period."
                    )
                if not allowance.spend(self.size):
                    self.set_header("Retry-After", "1")
                    raise Refusal(429, "Too many requests: lengthen the batch period.")
                receive(b"".join(self.chunks))
            except Refusal as refusal:
                status, text = refusal.status, refusal.reason
                refused(status)
            self.set_status(status, "See Text" if status == 499 else None)
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.finish(text)

        get = put = delete = patch = head = options = post

    class Server(httpserver.HTTPServer):
        def initialize(self, *arguments: Any, **options: Any) -> None:
            super().initialize(*arguments, **options)
            self.callers: dict[Any, str] = {}

        def handle_stream(self, stream: Any, address: tuple[Any, ...]) -> None:
            self.callers = {s: ip for s, ip in self.callers.items() if not s.closed()}
            if list(self.callers.values()).count(address[0]) >= MOST_CONNECTIONS:
                stream.close()
            else:
                self.callers[stream] = address[0]
                super().handle_stream(stream, address)

    async def main() -> None:
        # No access log: it would show the token.
        app = web.Application([(r".*", Handler)], log_function=lambda handler: None)
        server = Server(
            app, max_body_size=MOST_DRAINED, idle_connection_timeout=TIMEOUT, body_timeout=TIMEOUT
        )
        server.add_sockets(sockets)
        while not stopping.is_set():
            await asyncio.sleep(0.05)
        server.stop()
        await server.close_all_connections()

    try:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(main())
    finally:
        for listener in sockets:
            listener.close()
