"""The figures' data, as `spinleap paper --quick` writes it."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from spinleap_app import cli


def test_the_four_figures_bear_out_the_paper(tmp_path):
    with pytest.raises(SystemExit, match=r"^0$"):
        cli.main(["paper", "--quick", "--out", str(tmp_path)])
    for number in 1, 2, 3, 4:
        assert len(Image.open(tmp_path / f"figure-{number}.png").getcolors(2**24)) > 100
    states, errors, biases, speeds = (pd.read_csv(tmp_path / f"figure-{number}.csv") for number in (1, 2, 3, 4))

    assert (states.euler != states.exact).sum() > 2 * (states.midpoint != states.exact).sum() > 0

    # The mean and standard deviation between runs, from a separate implementation, at the recorded times.
    known = [0.0133, 0.0021, 0.0123, 0.0012, 0.0012, 0.0069]
    spread = np.array([0.0006, 0.0004, 0.0027, 0.0002, 0.0003, 0.0010])
    largest = errors[errors.time == 5].max_error_at_records.to_numpy()
    assert (errors.max_error >= errors.max_error_at_records).all()
    assert (abs(largest - known) < 3 * spread).all()
    assert not (abs(np.roll(largest, 3) - known) < 3 * spread).all()

    for _, bias in biases.groupby("sites"):
        # The prediction is of first order, so it is itself out by about the step's share of its peak.
        noise = np.sqrt((bias.standard_error**2).mean())
        allowed = 4 * noise + bias.step.max() * bias.predicted.max()
        assert (bias["mean"] - bias.predicted).abs().max() < allowed
        assert (bias["mean"] - 2 * bias.predicted).abs().max() > allowed

    assert set(speeds.method) == {"Euler", "Midpoint", "Exact"}
    assert sorted(set(speeds.sites)) == [4**m for m in range(5, 10)]
    assert speeds.speed_up.tolist() == pytest.approx((speeds.gillespie_seconds / speeds.seconds).tolist(), rel=1e-4)
    assert (speeds.gillespie_extrapolated == (speeds.gillespie_share_measured < 1)).all()


def test_a_folder_that_cannot_be_written_is_refused_before_any_work(tmp_path, capsys):
    (tmp_path / "taken").touch()
    with pytest.raises(SystemExit, match=r"^1$"):
        cli.main(["paper", "--out", str(tmp_path / "taken")])
    assert "it is a file" in capsys.readouterr().err
