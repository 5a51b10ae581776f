"""What column names and units mean, in the spellings that apps and people use.

The tables of units and spellings come first. Then `meaning` interprets a column's name, and
`find_unit` its unit.
"""

import math
import re

from ..core import InputError, check_choice
from ..core.frames import GRAVITY

ACCELERATION = {"m/s^2": 1.0, "g": GRAVITY, "mg": GRAVITY / 1000, "ft/s^2": 0.3048}
# For each quantity, the factor from a unit to ours, which comes first.
UNITS = {
    "t": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "100us": 1e-4},
    "acc": ACCELERATION,
    "linear_acc": ACCELERATION,
    "gravity": ACCELERATION,
    "gyro": {"rad/s": 1.0, "deg/s": math.pi / 180, "mdps": math.pi / 180e3},
    "mag": {"uT": 1.0, "gauss": 100.0, "mG": 0.1, "nT": 1e-3, "mT": 1e3, "T": 1e6},
    "pressure": {"Pa": 1.0, "hPa": 100.0, "kPa": 1e3, "bar": 1e5, "inHg": 3386.389},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600},
}
OUR_UNITS = {quantity: next(iter(units)) for quantity, units in UNITS.items()}
# NON_ASCII stands for µ, ² or °, or for whatever a legacy code page has made of it.
NON_ASCII = r"(?:[^\x00-\x7f]|\?){1,3}"
SPELLINGS = {
    "s": r"secs?|seconds?",
    "ms": r"msec|millis|milliseconds?",
    "us": rf"{NON_ASCII}s|usec|micros|microseconds?",
    "ns": r"nsec|nanos|nanoseconds?",
    "m/s^2": rf"m/s(ec)?(\^?2|\*\*2|/s|{NON_ASCII})|m[.*·]?s\^?(-2|⁻²)|mps2|ms2|mss",
    "rad/s": r"rad/sec|radians?/s(ec)?|rads|radps|rad[.*·]?s\^?-1",
    "deg/s": rf"(deg|degrees?|{NON_ASCII})/s(ec)?|dps|degs",
    "uT": rf"({NON_ASCII}|micro)t(esla)?",
    "gauss": r"g|gs",
    "hPa": r"mbar|mb|millibars?",
    "km/h": r"kmh|kph",
}
SENSOR_WORDS = {
    "linear_acc": r"(lin(ear)?|user)acc(el(eration|erometer)?)?",
    "acc": r"(total)?a(cc(e|l|el(eration|erometer)?)?)?",
    "gravity": r"grav(ity)?",
    "gyro": r"g|w|ar|gyr(o(scope)?)?|omega|angular(velocity|rate)|rotationrate",
    "mag": r"m|b|mag(n|net(ometer|ic(field)?)?)?",
    "orientation": r"q|quat(ernion)?|orientation",
}
# Xsens's "free acceleration" is in the world's axes, and has no gravity.
WORLD_AXES = {f"freeacc{a}": b for a, b in zip("xyzenu", "xyzxyz", strict=True)}
SINGLE_WORDS = {
    "t": r"t|(event|sensor)?ts|seconds(elapsed)?|elapsed|millis|micros"
    r"|(unix|epoch|elapsed|sample|date|rel(ative)?|event|sensor)?time(stamps?|elapsed|fine)?",
    "pressure": r"(air|atmospheric|barometric)?pres(s|sure)?|baro(meter)?",
    "latitude": r"lat(itude)?",
    "longitude": r"lon(g|gitude)?|lng",
    "altitude": r"alt(itude)?|height|elevation",
    "accuracy": r"(horizontal)?accuracy|hacc",
    "hdop": r"hdop",
    "speed": r"speed|velocity",
    "bearing": r"bearing|course|direction",
}


def split_unit(name: str) -> tuple[str, str | None]:
    """Take 'acc x (g)', 'acc x [g]' or 'acc_x_g' apart into the name and the unit."""
    if found := re.fullmatch(r"(.*)[(\[]([^()\[\]]*)[)\]][\s:]*", name[:200]):
        return found[1].strip(), found[2].strip() or None
    found = re.fullmatch(r"(.+?)(?: in |[ _]+| ?/ ?)([^ _]+)\s*", name[:200])
    if found and is_unit(found[2]) and found[2].lower() != "t":
        return found[1], found[2]
    return name, None


def key(name: str) -> str:
    """A name without its unit in brackets, in lower-case letters and digits."""
    return re.sub(r"[(\[][^()\[\]]*[)\]]|[^a-z0-9]", "", name.lower())


def words(name: str) -> list[str]:
    """The words of a column's name in lower case: "x" and "m" for "X (m)"."""
    return re.findall(r"[a-z]+", name.lower()) or [""]


def meaning(name: str) -> tuple[str, str] | None:
    """The quantity and axis that a column's name stands for: 'AccX (g)' gives ('acc', 'x')."""
    # Loggers put the device before a colon, and say that values are scaled or calibrated.
    word = key(split_unit(name)[0].rstrip(": ").rpartition(":")[2])
    word = re.sub(r"^(scaled|calibrated|raw|imu)|axis", "", word)
    if word in WORLD_AXES:
        return "free_acc", WORLD_AXES[word]
    for quantity, pattern in SINGLE_WORDS.items():
        if re.fullmatch(pattern, word):
            return quantity, ""
    for sensor, pattern in SENSOR_WORDS.items():
        axes = "xyzw" if sensor == "orientation" else "xyz"
        for axis, rest in ((word[-1:], word[:-1]), (word[:1], word[1:])):
            if axis and axis in axes and re.fullmatch(pattern, rest):
                return sensor, axis
    return None


def sensor_named(name: str) -> str | None:
    """The sensor that a longer name mentions, as 'walk1_gyroscope' or 'k6ds3accelerometer' do."""
    mentions = {
        "linear_acc": r"(lin(ear)?|user|free)acc|withoutg",
        "acc": r"acc(?!ur)",
        "gravity": r"grav",
        "gyro": r"gyr|rotationrate|angular(vel|rate)",
        "mag": r"mag(?!nitude)|compass",
    }
    return next((sensor for sensor, word in mentions.items() if re.search(word, key(name))), None)


def find_unit(quantity: str, written: str) -> str | None:
    """Our spelling of a unit of `quantity`; None if it is not one."""
    word = written.lower().replace(" ", "")
    for unit in UNITS[quantity]:
        if word == unit.lower() or (unit in SPELLINGS and re.fullmatch(SPELLINGS[unit], word)):
            return unit
    return None


def is_unit(written: str) -> bool:
    """Whether this is a unit of any quantity."""
    return any(find_unit(quantity, written) for quantity in UNITS)


def known_unit(quantity: str, written: str) -> str:
    """Our spelling of a unit of `quantity`, or an InputError that lists the choices."""
    check_choice("quantity with a unit", quantity, UNITS)
    if (unit := find_unit(quantity, written)) is None:
        choices = list(UNITS[quantity])
        raise InputError(
            f"{written!r} is not a unit of {quantity} that pdrkit knows ({', '.join(choices)}). "
            f"Give the right one, as in units={{{quantity!r}: {choices[0]!r}}}."
        )
    return unit


def as_flag(value: object) -> bool | None:
    """True or False as people and their spreadsheets write them; None for anything else."""
    word = str(value).strip().lower().removesuffix(".0")
    if word in ("true", "yes", "y", "1", "x", "wahr", "vrai", "verdadero"):
        return True
    return False if word in ("false", "no", "n", "0", "falsch", "faux", "falso") else None
