"""The library advises Python calls. In a terminal the same advice must name flags."""

import ast
import re
from typing import Any

KEYWORDS = "columns|units|rate|sign|scale"
TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
VALUE = rf"\{{[^}}]*\}}|\[[^\]]*\]|{TEXT}|\d+(?:\.\d+)?(?:e[-+]?\d+)?"
ARGUMENT = re.compile(rf"\b({KEYWORDS})=({VALUE})?")
CALL = re.compile(rf"(?:the call is )?pdrkit\.read\({TEXT}((?:, \w+=(?:{VALUE}))*)\)")


def as_flags(advice: str) -> str:
    """`advice` with `rate=100` as `--rate 100`, and so on."""

    def call(found: re.Match[str]) -> str:
        flags = " ".join(map(_flag, ARGUMENT.finditer(found[1])))
        return f"add {flags}" if found[0].startswith("the") else flags

    advice = re.sub(r'the mount "(\w+)"', r"--mount \1", CALL.sub(call, advice))
    return ARGUMENT.sub(_flag, advice)


def _flag(found: re.Match[str]) -> str:
    if found[2] is None:
        return f"--{found[1]}"
    try:
        value = ast.literal_eval(found[2].replace("...", "'NAME'"))
    except (ValueError, SyntaxError):  # not our advice, but text that was quoted from a file
        return found[0]
    if isinstance(value, dict):
        text = ",".join(f"{name}={_joined(part, ':')}" for name, part in value.items())
    else:
        text = _joined(value, ",")
    # Double quotation marks work in every system's terminal.
    return f'--{found[1]} "{text}"' if re.search(r"[^\w,=:./-]", text) else f"--{found[1]} {text}"


def _joined(value: Any, mark: str) -> str:
    parts = value if isinstance(value, list) else [value]
    return mark.join("" if part is None else str(part) for part in parts)
