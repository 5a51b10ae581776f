"""Stand-ins for the two apps, written from their documentation. They use loopback only."""

import json
import threading
import time
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import requests

from pdrkit import sim
from pdrkit.live import Tracker

EPOCH = 1_700_000_000  # s


@cache
def corner_walk(mount="hand"):
    """Eight metres east, something put down, and six metres north."""
    route = sim.Route().pause(1).walk(8).fumble().turn(np.pi / 2).walk(6).pause(1)
    return sim.simulate(route, mount=mount, seed=1)


def tracked(rec, *arguments, **options):
    tracker = Tracker(*arguments, **options)
    tracker.update(rec.t, rec.acc, rec.gyro, rec.mag)
    return tracker


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    raise AssertionError("it never happened")


def post(address, body, method="POST"):
    assert urlsplit(address).hostname == "127.0.0.1"
    with requests.Session() as web:
        web.trust_env = False
        data = json.dumps(body) if isinstance(body, dict | list) else body
        return web.request(method, address, data=data, timeout=60)


def pushes(walk, platform="android", sensors=None, period=1.0, device="phone", shift=0):
    """The messages that Sensor Logger would post during a walk."""
    rec, sign = walk.rec, -1 if platform == "ios" else 1
    gravity = walk.truth.attitude.apply([0, 0, 9.80665], inverse=True)
    tables = {
        "accelerometer": sign * (rec.acc - gravity),
        "gravity": sign * gravity,
        "gyroscope": rec.gyro,
        "magnetometer": rec.mag,
        "orientation": walk.truth.attitude.as_quat(),
    } | ({"totalacceleration": rec.acc} if platform == "android" else {})
    messages = []
    for number in range(int(rec.duration / period) + 1):
        payload = [
            {
                "name": name,
                "time": (EPOCH + shift) * 10**9 + round(rec.t[i] * 1e9),
                "values": dict(zip(_fields(name), tables[name][i].tolist(), strict=True)),
            }
            for i in np.flatnonzero(rec.t // period == number)
            for name in sensors or tables
        ]
        envelope = {"messageId": number, "sessionId": f"run {shift}", "deviceId": device}
        messages.append(envelope | {"payload": payload})
    return messages


def _fields(name):
    return ("qx", "qy", "qz", "qw") if name == "orientation" else "xyz"


class PhyphoxPhone:
    """Serves a recording up to the time `now`, which the test moves."""

    def __init__(self, rec, source="accelerometer"):
        self.now, self.session, self.polls = 0.0, "a1", 0
        self.measuring, self.ragged, self.down = True, False, False
        self.events = [{"event": "START", "experimentTime": 0.0, "systemTime": EPOCH}]
        self.buffers, self.inputs = {}, []
        sensors = {"acc": (source, rec.acc), "gyro": ("gyroscope", rec.gyro)}
        for short, (name, values) in (sensors | {"mag": ("magnetic_field", rec.mag)}).items():
            names = [f"{short}_time", *(short + axis for axis in "XYZ")]
            self.buffers |= dict(zip(names, [rec.t, *values.T], strict=True))
            outputs = [{part: buffer} for part, buffer in zip("txyz", names, strict=True)]
            self.inputs.append({"source": name, "outputs": outputs})

    def answer(self, path, query):
        if path == "/config":
            return {"title": "walk", "inputs": self.inputs}
        if path == "/time":
            return self.events
        self.polls += 1
        buffers = {}
        for name, asked in query:
            after, _, clock = asked.partition("|")
            # The app nudges the threshold, as it prints only eight digits.
            new = self.buffers[clock or name] > (
                -np.inf if after == "full" else float(after) + 1e-6
            )
            if after != "full" and float(after) < 0:  # an iPhone's nudge is then NaN
                new[:] = False
            so_far = self.buffers[name.rstrip("XYZ").removesuffix("_time") + "_time"] <= self.now
            values = [float(f"{value:.7e}") for value in self.buffers[name][so_far & new]]
            buffers[name] = {"buffer": values[:-1] if self.ragged and name == "accZ" else values}
        return {"buffer": buffers, "status": {"session": self.session, "measuring": self.measuring}}

    def advance(self, now):
        """Move on, and wait until the new readings have been fetched."""
        self.now, polls = now, self.polls
        wait_for(lambda: self.polls >= polls + 3)

    def __enter__(self):
        phone = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                if phone.down:
                    return  # hangs up without an answer
                url = urlsplit(self.path)
                body = json.dumps(phone.answer(url.path, parse_qsl(url.query))).encode()
                self.send_response(400 if "|" in self.path else 200)
                self.end_headers()
                self.wfile.write(b"" if "|" in self.path else body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.02,))
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        self._thread.join()
