import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import pdrkit
from pdrkit import view


@given(st.integers(2001, 30_000), st.integers(0, 2000))
def test_a_long_line_is_thinned_but_keeps_spikes_ends_and_breaks(n, spike):
    y = np.zeros(n)
    y[spike] = 7
    y[n - 300] = np.nan if spike < n - 400 else 0
    trace = view.line(np.arange(n), y)
    assert len(trace.x) <= 2010
    assert (trace.x[0], trace.x[-1], np.nanmax(trace.y)) == (0, n - 1, 7)
    assert np.isnan(trace.y).sum() == np.isnan(y).sum()


def test_users_text_is_not_markup():
    figure = view.figure(view.line([0], [0], "<b>$x$</b>"), x="<a>", y="y", title="R&D <i>")
    assert figure.data[0].name == "&lt;b&gt;&#36;x&#36;&lt;/b&gt;"
    assert figure.layout.title.text == "R&amp;D &lt;i&gt;"
    assert figure.layout.xaxis.title.text == "&lt;a&gt;"


def test_combined_figures_keep_their_axes_and_share_a_legend():
    signal = view.figure(view.line([0, 1], [0, 1], "a"), x="time (s)", y="u")
    plan = view.figure(view.line([0, 1], [0, 1], "a"), x="east", y="north", equal=True)
    figure = view.stack(signal, signal, plan)
    assert [trace.showlegend for trace in figure.data] == [True, False, False]
    assert len({trace.line.color for trace in figure.data}) == 1
    assert (figure.layout.xaxis2.matches, figure.layout.xaxis3.matches) == ("x", None)
    assert figure.layout.yaxis3.scaleanchor == figure.data[2].xaxis == "x3"


def test_a_signal_is_not_drawn_across_a_gap():
    t = np.concatenate([np.arange(100), np.arange(500, 600)]) / 100
    figure = view.plot_recording(pdrkit.Recording.from_arrays(t, acc=np.ones((200, 3))))
    assert np.flatnonzero(np.isnan(figure.data[0].y)).tolist() == [100]
