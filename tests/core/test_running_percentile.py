import numpy as np
import pytest

from pdrkit.core._arrays import running_percentile


@pytest.mark.parametrize("count", [1, 2, 5, 9, 20, 21, 60])
def test_a_row_shorter_than_the_window_is_reflected_like_any_other(count):
    values = np.random.default_rng(count).uniform(1, 2, count)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, 10, "symmetric"), 21)
    np.testing.assert_array_equal(running_percentile(values, 21), np.median(windows, axis=1))
