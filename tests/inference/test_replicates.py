"""Replicate weights, against R's survey package.

The reference values are from survey 4.5 on R 4.5.3, with `svrepdesign(weights=~w, type=...,
mse=TRUE, combined.weights=TRUE)` on the frames of `survey` below, and `rho=0.3` for Fay's method.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.linalg import hadamard

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from sharpbounds.estimators import sampling

COLUMNS = [f"r{i}" for i in range(16)]
# Standard errors of: Pr(b < 0.3 given a < 0.3), by svyratio; the mean of b, that in the middle
# school and the share with the least school and child, by svymean; and the share below both 40th
# percentiles, by withReplicates.
FROM_R = {
    "brr": (0.031377089, 0.010575305, 0.011744742, 0.017392498, 0.009403685),
    "fay": (0.031505754, 0.010569940, 0.011709262, 0.017376627, 0.012166078),
    "sdr": (0.025332021, 0.007840671, 0.011224401, 0.014079217, 0.011599783),
    "jackknife": (0.030576147, 0.007170316, 0.011242542, 0.016898116, 0.014032333),
    "bootstrap": (0.026409044, 0.006436673, 0.004385821, 0.011905259, 0.010173408),
}


def survey(method):
    row = np.arange(1, 601)
    noise = [np.modf(row**2 * np.sqrt(prime))[0] for prime in (2, 3, 5)]
    frame = pd.DataFrame({"a": noise[0], "b": 0.5 * noise[0] + 0.5 * noise[1], "w": 1 + noise[2]})
    frame["school"], frame["child"] = np.digitize(frame.a, [0.3, 0.8]), 1 * (frame.b > 0.5)
    signs = hadamard(16)[:, 1 + row % 15].T * np.where(row % 2, 1, -1)[:, None]
    factors = {
        "brr": 1 + signs,
        "fay": 1 + 0.7 * signs,
        "sdr": 1 + (signs - np.roll(signs, 1, axis=0)) / 8**0.5,
        "jackknife": (row[:, None] % 16 != np.arange(16)) * 16 / 15,
        "bootstrap": (row[:, None] % 37 + 1) * np.arange(3, 19) ** 2 % 37 % 3,
    }[method]
    frame[COLUMNS] = frame.w.to_numpy()[:, None] * factors
    return frame


def design(method):
    fay = 0.3 if method == "fay" else 0.5
    return {"weights": "w", "replicates": sb.Replicates(COLUMNS, method, fay=fay)}


def poverty(method, frame=None, **options):
    frame = survey(method) if frame is None else frame
    return tr.Table.from_frame(frame, "a", "b", classes=tr.Cutoffs(0.3), **design(method) | options)


def mean_of_b(frame, weights):
    return [np.average(frame.b, weights=weights)]


@pytest.mark.parametrize("method", FROM_R)
def test_standard_errors_match_the_survey_package(method):
    frame, options = survey(method), design(method)
    data = [
        (sb.moments.Moments.from_frame(frame, mean_of_b, **options), 0),
        (cef.Bins.from_frame(frame, "school", "b", **options), 1),
        (cef.JointBins.from_frame(frame, "school", "child", **options), 0),
        (tr.Table.from_frame(frame, "a", "b", classes=tr.Quantiles([0.4]), **options), 0),
    ]
    errors = [part.covariance()[at, at] ** 0.5 for part, at in data]
    assert errors == approx(FROM_R[method][1:], abs=1e-9)
    estimate = sampling.estimate(poverty(method))
    stays = estimate.index("bartholomew", origin_shares=[1, 0])
    assert [estimate.se.iloc[0, 0], stays.se] == approx([FROM_R[method][0]] * 2, abs=1e-9)


@pytest.mark.parametrize(
    ("method", "way"), [("jackknife", sb.Bootstrap()), ("fay", sb.ChiSquare())]
)
def test_an_interval_takes_the_covariance_and_not_the_replicates_own_spread(method, way):
    bounds = sb.bound(poverty(method), tr.Cell(1, 1), tr.MaxError(0))
    interval = sb.conf_int(bounds, method=way, rng=0)
    assert (interval.upper - interval.lower) / 2 == approx(
        stats.t.ppf(0.975, 15) * FROM_R[method][0], rel=0.06
    )
    assert "16 replicate weights" in " ".join(interval.notes)


@pytest.mark.parametrize("way", [sb.Bootstrap(200), sb.ChiSquare()])
def test_an_interval_on_bins_counts_their_edges_too(way):
    bins = cef.Bins.from_frame(survey("sdr"), "school", "b", **design("sdr"))
    interval = sb.conf_int(sb.bound(bins, cef.Mean(0, 100), cef.Increasing()), method=way, rng=0)
    assert (interval.upper - interval.lower) / 2 == approx(
        stats.t.ppf(0.975, 15) * FROM_R["sdr"][1], rel=0.15
    )


def test_what_replicates_cannot_do_is_refused():
    frame = survey("brr")
    bounds = sb.bound(poverty("brr"), tr.Cell(1, 1), tr.MaxError(0))
    for call, message in (
        (lambda: sb.conf_int(bounds, method=sb.Subsample()), "hide the sampling units"),
        (lambda: poverty("brr", cluster="school"), "both describe"),
        (lambda: poverty("brr", replicates=COLUMNS), "Replicates.columns, method"),
        (lambda: poverty("brr", frame.assign(r3=frame.r3.where(frame.a < 0.9))), "'r3' is missing"),
        (lambda: sb.Replicates("r1", "brr"), "fewer than two"),
        (lambda: sb.Replicates(COLUMNS, "jacknife"), "Did you mean 'jackknife'"),
        (lambda: sb.Replicates(COLUMNS, "brr", fay=0.3), "no use"),
    ):
        with pytest.raises(sb.InputError, match=message):
            call()
    with pytest.warns(sb.DataWarning, match="only factors"):
        poverty("brr", frame.assign(w=1000 * frame.w))
