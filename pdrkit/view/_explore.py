"""Sliders and other controls, tied to a function that draws."""

from collections.abc import Callable, Mapping, Sequence
from math import floor, log10
from typing import Any

import ipywidgets

from ._panel import Panel


def explore(
    draw: Callable[..., Any], /, *, slow: bool = False, **controls: ipywidgets.Widget
) -> Panel:
    """Call `draw` with the controls' values, by name, whenever one of them changes.

    `draw` returns a figure, or a list of figures, text and tables. If it is `slow` (over some
    50 ms), it waits until a slider is let go and says that it is working.
    """
    panel = Panel("Interactive figure", list(controls.values()))

    def drawn() -> Any:
        return draw(**{name: _value_of(control) for name, control in controls.items()})

    for control in controls.values():
        if slow and control.has_trait("continuous_update"):
            control.continuous_update = False
        control.observe(lambda _: panel.run(drawn, "Working ..." if slow else ""), "value")
    panel.show(drawn())  # not through `run`: a broken first drawing should fail its cell
    return panel


def slider(
    label: str,
    low: float,
    high: float,
    value: float,
    step: float | None = None,
    *,
    log: bool = False,
) -> ipywidgets.Widget:
    """A slider; put the unit in its label. It gives whole numbers if all four numbers are ints.

    With `log`, it moves by equal factors and `step` is in decades.
    """
    look = _look(label) | {"layout": {"width": "400px"}}
    if log:
        span = {"min": log10(low), "max": log10(high), "step": step or 0.1}
        return ipywidgets.FloatLogSlider(value, readout_format=",.3r", **span, **look)
    if all(isinstance(number, int) for number in (low, high, value, step or 1)):
        return ipywidgets.IntSlider(value, min=low, max=high, step=step or 1, **look)
    step = step or (high - low) / 100
    decimals = len(f"{step:.12f}".rstrip("0").partition(".")[2])
    readout = f".{min(decimals, max(0, 2 - floor(log10(step))))}f"
    return ipywidgets.FloatSlider(
        value, min=low, max=high, step=step, readout_format=readout, **look
    )


def choice(label: str, options: Sequence[Any] | Mapping[str, Any]) -> ipywidgets.Widget:
    """A drop-down list that starts on its first option. A mapping gives labels to its values."""
    listed = list(options.items()) if isinstance(options, Mapping) else list(options)
    return ipywidgets.Dropdown(options=listed, **_look(label))


def checkbox(label: str, value: bool = False) -> ipywidgets.Widget:
    """A box to tick."""
    return ipywidgets.Checkbox(value, indent=False, **_look(label))


def button(label: str) -> ipywidgets.Widget:
    """A button for `explore`; its value is the number of times that it has been pressed."""
    return _Button(label)


class _Button(ipywidgets.Button, ipywidgets.ValueWidget):
    def __init__(self, label: str) -> None:
        super().__init__(description=label, value=0, layout={"width": "auto"})
        self.add_class("pdrkit-control")
        self.on_click(lambda _: setattr(self, "value", self.value + 1))


def player(label: str, last: float, step: float, *, speed: float = 1.0) -> ipywidgets.Widget:
    """A slider from 0 to `last` with a play button, which advances it `speed` units a second."""
    return _Player(label, last, step, speed)


class _Player(ipywidgets.HBox, ipywidgets.ValueWidget):
    def __init__(self, label: str, last: float, step: float, speed: float) -> None:
        frames = max(1, -int(-last // step))
        scrub = slider(label, 0 * step, frames * step, 0 * step, step)
        button = ipywidgets.Play(max=frames, interval=round(1000 * step / speed), show_repeat=False)
        super().__init__([button, scrub], value=scrub.value)

        def scrubbed(change: Any) -> None:
            # While it plays, the button leads: an echo from here would pull it back.
            if not getattr(button, "playing" if button.has_trait("playing") else "_playing"):
                button.value = round(change.new / step)
            self.value = change.new

        scrub.observe(scrubbed, "value")
        button.observe(lambda change: setattr(scrub, "value", change.new * step), "value")


def _value_of(control: ipywidgets.Widget) -> Any:
    if isinstance(control, ipywidgets.IntSlider):  # a typed number may lie between two stops
        return control.value - (control.value - control.min) % control.step
    return control.value


def _look(label: str) -> dict[str, Any]:
    return {
        "description": label,
        "style": {"description_width": "initial"},
        "layout": {"width": "auto", "margin": "2px 16px 2px 2px"},
    }
