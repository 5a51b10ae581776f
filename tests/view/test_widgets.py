import json
from datetime import UTC, datetime

import ipywidgets
import numpy as np
import pandas as pd
import pytest

from pdrkit import InputError, datasets, sim, view
from pdrkit.view._explore import Canvas


def inside(widget, kind):
    own = [widget] if isinstance(widget, kind) else []
    if isinstance(widget, Canvas):  # its parts are the figure, and no text for the reader
        return own
    return own + [
        found for child in getattr(widget, "children", ()) for found in inside(child, kind)
    ]


def text_of(panel):
    return " ".join(html.value for html in inside(panel, ipywidgets.HTML))


def title_of(panel):
    return json.loads(inside(panel, Canvas)[0].figure)["layout"]["title"]["text"]


def send(panel, name, content):
    file = {"name": name, "content": memoryview(content), "size": len(content), "type": ""}
    inside(panel, ipywidgets.FileUpload)[0].value = [file | {"last_modified": datetime.now(UTC)}]


def titled(number):
    if number == 3:
        raise InputError("<three> is not allowed")
    return view.figure(x="x", y="y", title=str(1 / number))


def test_explore_redraws_shows_errors_and_recovers():
    control = view.slider("number", 0, 4, 1)
    panel = view.explore(titled, number=control)
    other = view.explore(titled, number=view.slider("number", 0, 4, 1))
    control.value = 3
    assert "&lt;three&gt; is not allowed" in text_of(panel) and not inside(panel, Canvas)
    with pytest.raises(ZeroDivisionError):
        control.value = 0
    assert "ZeroDivisionError" in text_of(panel)
    control.value = 2
    assert (title_of(panel), title_of(other), text_of(panel)) == ("0.5", "1.0", "")


def test_a_typed_whole_number_falls_on_a_stop_of_the_slider():
    control = view.slider("number", 2, 20, 2, 6)
    panel = view.explore(lambda number: f"got {number}", number=control)
    control.value = 9
    assert "got 8" in text_of(panel)


@pytest.mark.parametrize("make", [np.array, pd.Series, lambda values: (np.array(values), "m")])
def test_a_choice_may_be_among_arrays(make):
    options, drawn = {"a": make([1, 2]), "b": make([3, 4]), "c": make([5, 6, 7])}, []
    control = view.choice("signal", options)
    view.explore(lambda signal: drawn.append(signal), signal=control)
    for index in (2, 1, 0):  # as the browser sets it
        control.index = index
    assert [id(value) for value in drawn] == [id(options[label]) for label in "acba"]


def test_the_play_button_and_the_slider_move_each_other():
    control = view.player("time (s)", 10.2, 0.5)
    button, scrub = control.children
    button.value = 4
    assert control.value == scrub.value == 2.0
    scrub.value = scrub.max
    assert (control.value, button.value) == (10.5, 21)


def test_upload_draws_a_walk_then_shows_why_the_next_fails(tmp_path):
    rec = sim.simulate(sim.Route().pause(1).walk(10)).rec
    panel = view.upload()
    send(panel, "walk.pdr", rec.save(tmp_path / "walk.pdr").read_bytes())
    assert title_of(panel).endswith("m walked") and len(panel.rec) == len(rec)
    send(panel, "<img>.csv", b"")
    assert "&lt;img&gt;.csv" in text_of(panel) and "empty" in text_of(panel)
    assert panel.rec is None and not inside(panel, Canvas)
    inside(panel, ipywidgets.Text)[0].value = f' "{tmp_path / "walk.pdr"}" '
    assert len(panel.rec) == len(rec)


def test_absent_real_data_is_offered_and_not_downloaded_unasked(monkeypatch):
    fetched = []
    monkeypatch.setattr(datasets, "available", lambda name: False)
    monkeypatch.setattr(datasets, "fetch", fetched.append)
    monkeypatch.setattr(datasets, "load", lambda name: "the data")
    panel = view.on_real_data("oxford-steps", lambda data: f"drew {data}")
    assert not fetched and "CC-BY-4.0" in text_of(panel)
    inside(panel, ipywidgets.Button)[0].click()
    assert fetched == ["oxford-steps"] and "drew the data" in text_of(panel)


def as_bare_table(*columns):
    return "\n".join(",".join(map(str, row)) for row in np.column_stack(columns)).encode()


def test_upload_offers_menus_for_a_table_without_names():
    rec = sim.simulate(sim.Route().pause(1).walk(10).turn(1.5).walk(5)).rec
    panel = view.upload()
    send(panel, "log.txt", as_bare_table(rec.gyro, rec.acc / 9.80665))
    menus = [menu.value for menu in inside(panel, ipywidgets.Dropdown)]
    assert menus[1:7] == [f"{sensor}_{axis}" for sensor in ("gyro", "acc") for axis in "xyz"]
    inside(panel, ipywidgets.Text)[1].value = "100 Hz"
    inside(panel, ipywidgets.Button)[-1].click()
    np.testing.assert_allclose(panel.rec.acc, rec.acc, atol=1e-6)
    assert title_of(panel).endswith("m walked")


def test_upload_of_an_accelerometer_alone_shows_the_steps():
    rec = sim.simulate(sim.Route().pause(1).walk(10)).rec
    panel = view.upload()
    send(panel, "walk.csv", b"time,acc_x,acc_y,acc_z\n" + as_bare_table(rec.t, rec.acc))
    assert "Cadence" in text_of(panel) and "no path" in text_of(panel) and inside(panel, Canvas)
