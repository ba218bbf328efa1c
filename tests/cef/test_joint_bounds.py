"""Bounds when both ranks are binned."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import sharpbounds as sb
from cef.oracles import (
    ORDERED,
    awkward_interval,
    awkward_table,
    ends,
    joint_program,
    mean_of,
    quietly,
    values_at,
)
from sharpbounds import cef

INDIA = sb.datasets.india_education("1960s")
SMALL = cef.JointBins([[30, 12, 3], [10, 14, 8], [2, 6, 15]])
SMOOTH = [*ORDERED, cef.Curvature(0.05)]


def mean_ranks(cdf):
    return 100 - cdf.apply(lambda row: np.trapezoid(row, cdf.columns), axis=1)


def cdf_of(cdf, parents, ranks):
    """F at `ranks` among the parents in an interval."""
    levels = [mean_of(cdf.iloc[:, j], *parents) for j in range(cdf.shape[1])]
    return np.interp(ranks, cdf.columns, levels)


def value_of(target, cdf):
    if isinstance(target, cef.At):
        return values_at(mean_ranks(cdf), target.x)
    if isinstance(target, cef.Mean):
        return mean_of(mean_ranks(cdf), target.a, target.b)
    if isinstance(target, cef.Gradient):
        return mean_of(mean_ranks(cdf), 0, 100, lambda x: 12e-4 * (x - 50))
    return np.diff(cdf_of(cdf, target.parent, target.child))


def check_witness(result, side):
    cdf, table = result.witness(side), result.data
    assert np.diff(cdf, axis=1).min() > -1e-7
    assert_allclose(cdf_of(cdf, (0, 100), cdf.columns), cdf.columns / 100, atol=1e-7)
    if ORDERED[0] in result.restrictions:
        assert np.diff(cdf, axis=0).max() < 1e-7
    parents, shares = table.parent_edges, table.joint.sum(axis=1)
    fitted = [cdf_of(cdf, parents[k : k + 2], table.child_edges[1:]) for k in range(len(shares))]
    errors = (fitted - table.joint.cumsum(axis=1) / shares[:, None])[:, :-1]
    misfit = shares @ (errors**2).sum(axis=1) / max(errors.shape[1], 1)
    assert misfit == pytest.approx(result.misfit, abs=1e-12, rel=1e-5)
    end = result.attained[side == "upper"]
    if isinstance(result.target, cef.Quantile):
        before, after = cdf_of(cdf, result.target.parent, [end - 1e-3, end + 1e-5])
        assert before < result.target.tau + 1e-8 < after + 2e-8
    else:
        assert np.abs(value_of(result.target, cdf) - end).min() < 1e-6


def test_india_matches_the_reference_program_to_the_accuracy_of_its_grid():
    mean, gradient = (quietly(INDIA, t, ORDERED) for t in (cef.Mean(0, 50), cef.Gradient()))
    assert 33.94 - 0.02 < mean.lower < 33.94 and 41.65 < mean.upper < 41.65 + 0.02
    assert_allclose([gradient.lower, gradient.upper], [0.338, 0.738], atol=1.5e-3)
    assert mean.sharp and gradient.sharp


@pytest.mark.parametrize(
    ("within", "mean", "gradient"),
    [
        ("independent", [37.043, 39.188], [0.428, 0.647]),
        ("sorted", [33.704, 36.521], [0.525, 0.784]),
    ],
)
def test_the_two_scenarios(within, mean, gradient):
    bins, rising = INDIA.bins(within=within), [cef.Increasing(), cef.Range(0, 100)]
    assert_allclose(ends(bins, cef.Mean(0, 50), rising), mean, atol=6e-4)
    assert_allclose(ends(bins, cef.Gradient(), rising), gradient, atol=6e-4)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("restrictions", [[], ORDERED], ids=["free", "ordered"])
def test_closed_forms_agree_with_the_solver_and_have_witnesses(seed, restrictions):
    rng = np.random.default_rng(seed)
    # As shares, so that no misfit is tested.
    table = cef.JointBins(awkward_table(rng).joint)
    a, b = awkward_interval(rng, table.parent_edges)
    solver = ("highs", "glop")[seed % 2]
    for target in (cef.At(a), cef.Mean(a, b), cef.Quantile(rng.uniform(0.05, 0.95), (a, b))):
        exact = quietly(table, target, restrictions, method="closed_form")
        check_witness(exact, "lower")
        check_witness(exact, "upper")
        if isinstance(target, cef.Quantile) and seed % 3:
            continue
        solved = quietly(table, target, restrictions, method="solver", solver=solver)
        assert solved.method == "solver" and solved.sharp
        assert_allclose([solved.lower, solved.upper], [exact.lower, exact.upper], atol=1e-5)
        assert solved.misfit == pytest.approx(exact.misfit)


@pytest.mark.parametrize("restrictions", [[], ORDERED], ids=["free", "ordered"])
@pytest.mark.parametrize("target", [cef.Mean(10, 60), cef.Gradient()], ids=repr)
def test_the_literal_program_converges_to_the_ends_from_inside(target, restrictions):
    exact = ends(SMALL, target, restrictions)
    coarse, fine = (
        (joint_program(SMALL, target, ordered=bool(restrictions), cells=cells) - exact) * [1, -1]
        for cells in (5, 20)
    )
    assert fine.min() > -1e-7
    assert fine.sum() < coarse.sum() / 4 and fine.max() < 0.02 * np.ptp(exact)


@pytest.mark.parametrize("child", [(80, 100), (0, 35), (30, 55)])
def test_a_probability_needs_no_fine_grid(child):
    target = cef.Probability(child=child, parent=(5, 60))
    literal = joint_program(SMALL, target, ordered=True, cells=10)
    assert_allclose(ends(SMALL, target, ORDERED), literal, atol=1e-8)


@pytest.mark.parametrize("seed", range(15))
def test_without_restrictions_a_probability_has_the_frechet_bounds_of_its_cells(seed):
    rng = np.random.default_rng(seed)
    first = rng.uniform(1, 9)
    table = cef.JointBins([[first, rng.uniform(1, 9)], [rng.uniform(1, 9), rng.uniform(1, 9)]])
    parents, children = (
        rng.uniform(0.2, 1) * e[1] for e in (table.parent_edges, table.child_edges)
    )
    # Both intervals lie in the first bins, whose other ranks can take or spare that cell's mass.
    cell = 100 * table.joint[0, 0]
    spare = table.parent_edges[1] - parents + table.child_edges[1] - children
    expected = np.array([max(cell - spare, 0), min(cell, parents, children)]) / parents
    found = ends(table, cef.Probability(child=(0, children), parent=(0, parents)))
    assert_allclose(found, expected, atol=1e-9)


def test_a_table_of_one_cell_has_the_plain_frechet_bounds():
    table, target = cef.JointBins([[1]]), cef.Probability(child=(30, 100), parent=(0, 80))
    assert_allclose(ends(table, target), [0.5 / 0.8, 0.7 / 0.8])
    assert_allclose(ends(table, target, ORDERED), [0.5 / 0.8, 0.7])
    assert_allclose(ends(table, cef.Mean(0, 50), ORDERED), [25, 50])
    assert_allclose(ends(table, cef.Gradient()), [-1, 1])
    assert_allclose(ends(table, cef.Gradient(), ORDERED), [0, 1], atol=1e-4)


def gaussian(t, x, rho=0.6):
    return special.ndtr((special.ndtri(t) - rho * special.ndtri(x)) / np.sqrt(1 - rho**2))


def clayton(t, x, theta=1.5):
    return x ** (-theta - 1) * (x**-theta + t**-theta - 1) ** (-1 / theta - 1)


@pytest.mark.parametrize("conditional", [gaussian, clayton])
def test_a_binned_copula_lies_inside(conditional):
    middles, ranks = (np.arange(2000) + 0.5) / 2000, np.arange(1, 1001) / 1000
    cdf = np.pad(conditional(ranks, middles[:, None]), [(0, 0), (1, 0)])
    means = 100 - np.trapezoid(cdf, dx=0.1, axis=1)

    def tabulated(parent_edges, child_edges):
        rows = np.add.reduceat(cdf, 20 * np.array(parent_edges[:-1]))
        return np.diff(rows[:, 10 * np.array(child_edges)])

    table = cef.JointBins(tabulated([0, 45, 70, 90, 100], [0, 25, 55, 85, 100]))
    fifths, points = range(0, 101, 20), np.array([5, 25, 45, 80, 97])
    truths = {
        cef.Mean(0, 50): means[:1000].mean(),
        cef.Gradient(): stats.linregress(100 * middles, means).slope,
        cef.Envelope(points): np.interp(points, 100 * middles, means),
        cef.Probability((80, 100), (0, 20)): 1 - cdf[:400, 800].mean(),
        cef.Quantile(0.5, (0, 20)): np.interp(0.5, cdf[:400, 1:].mean(axis=0), 100 * ranks),
        cef.RankMatrix(5): tabulated(fifths, fifths) / 400,
        cef.Linear(np.sqrt): (np.sqrt(100 * middles) * means).mean(),
    }
    for target, truth in truths.items():
        free, ordered = ends(table, target), ends(table, target, ORDERED)
        assert (ordered[0] < truth).all() and (truth < ordered[1]).all()
        assert (free[0] <= ordered[0] + 1e-7).all() and (ordered[1] <= free[1] + 1e-7).all()


def test_a_truth_at_the_curvature_cap_lies_inside_on_a_coarse_grid():
    # The copula uv + uv(1 - u²)(1 - v) / 2 has a mean rank of 50 + 25 (u² - 1/3) at u = x / 100.
    u, v = np.array([0, 0.3, 0.5, 0.8, 1])[:, None], np.array([0, 0.3, 0.6, 1])
    table = cef.JointBins(np.diff(np.diff(u * v + u * v * (1 - u**2) * (1 - v) / 2, axis=0)))
    points = np.array([0, 15, 50, 100])
    for restrictions in ([cef.Curvature(0.005)], [*ORDERED, cef.Convex(), cef.Slope(0, 0.5)]):
        result = sb.bound(table, cef.Envelope(points), restrictions, grid=4)
        assert result.contains(50 + 25 * ((points / 100) ** 2 - 1 / 3)).all()
        assert sb.bound(table, cef.Gradient(), restrictions, grid=4).contains(0.25)


def test_with_curvature_the_valid_and_attained_ends_close_in_on_each_other():
    coarse, fine = (sb.bound(SMALL, cef.At(20), SMOOTH, grid=grid) for grid in (6, 24))
    gaps = [np.abs(np.subtract(r.attained, [r.lower, r.upper])).sum() for r in (coarse, fine)]
    assert 0 < gaps[1] < gaps[0] / 4
    assert coarse.lower < fine.attained[0] < fine.attained[1] < coarse.upper
    assert fine.lower < coarse.attained[0] < coarse.attained[1] < fine.upper
    assert not fine.sharp and "grid=" in fine.notes[-1]
    free = ends(SMALL, cef.At(20), ORDERED)
    assert free[0] < fine.lower and fine.upper < free[1]


@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize(
    ("target", "restrictions"),
    [
        (cef.Gradient(), []),
        (cef.Gradient(), ORDERED),
        (cef.Probability((70, 100), (0, 30)), ORDERED),
        (cef.Mean(0, 30), [cef.Increasing(), cef.Range(20, 90)]),
        (cef.At(30), SMOOTH),
        (cef.Quantile(0.4, (0, 30)), SMOOTH),
    ],
    ids=repr,
)
def test_witnesses_of_the_programs(target, restrictions, side):
    result = sb.bound(SMALL, target, restrictions, grid=8)
    check_witness(result, side)
    curve = mean_ranks(result.witness(side))
    if restrictions == SMOOTH:
        assert curve.groupby(level=0).agg(np.ptp).max() < 1e-6
        curve = curve.groupby(level=0).first()
        x, slopes = curve.index.to_numpy(), np.diff(curve) / np.diff(curve.index)
        assert np.abs(2 * np.diff(slopes) / (x[2:] - x[:-2])).max() < 0.05 + 1e-6
    elif cef.Increasing() in restrictions:
        assert np.diff(curve).min() > -1e-6 and curve.between(20 - 1e-6, 90 + 1e-6).all()


def test_a_diagonal_table_fits_a_smooth_mean():
    result = sb.bound(cef.JointBins(np.eye(3)), cef.At(20), [*ORDERED, cef.Curvature(0)], grid=6)
    assert result.misfit == 0 and result.contains(20, tolerance=1e-6)


def test_a_rank_matrix_on_the_tables_own_edges_is_the_table():
    counts = np.array([[5, 3, 2], [3, 4, 3], [2, 3, 5]])
    result = sb.bound(cef.JointBins(counts), cef.RankMatrix(3), ORDERED)
    assert_allclose([result.lower, result.upper], [counts / 10] * 2, atol=1e-9)
    assert (result.lower.index.name, list(result.lower.columns)) == ("origin", [1, 2, 3])


def test_a_rank_matrix_holds_the_probabilities():
    matrix = ends(INDIA, cef.RankMatrix(5), ORDERED)
    assert_allclose(matrix[:, 0, 4], ends(INDIA, cef.Probability((80, 100), (0, 20)), ORDERED))


@pytest.mark.parametrize("method", ["auto", "solver"])
def test_an_envelope_holds_the_points(method):
    envelope = ends(SMALL, cef.Envelope(5), ORDERED, method=method)
    points = [ends(SMALL, cef.At(x), ORDERED) for x in (0, 25, 50, 75, 100)]
    assert_allclose(envelope.T, points, atol=1e-6)


@pytest.mark.parametrize(
    "target", [cef.Mean(0, 30), cef.Gradient(), cef.Probability((0, 20), (0, 30))], ids=repr
)
def test_a_table_that_breaks_the_order_is_pooled_with_a_warning(target):
    with pytest.warns(sb.MisfitWarning, match=r"Parent bins .* 1 by 0.1, 2 by 0.1"):
        result = sb.bound(cef.JointBins([[4, 6], [6, 4], [1, 9]]), target, ORDERED)
    assert result.misfit == pytest.approx(2 / 3 * 0.1**2)
    pooled = ends(cef.JointBins([[5, 5], [5, 5], [1, 9]]), target, ORDERED)
    assert_allclose([result.lower, result.upper], pooled, atol=1e-6)


def test_a_restriction_on_the_mean_can_force_a_misfit_too():
    with pytest.warns(sb.MisfitWarning):
        result = sb.bound(cef.JointBins([[9, 1], [1, 9]]), cef.At(20), [cef.Range(49, 51)], grid=6)
    assert_allclose([result.lower, result.upper], [49, 51], atol=1e-5)
    assert not result.sharp and "closest fit was found on a grid" in " ".join(result.notes)


def test_slack_widens_the_bounds():
    target = cef.Probability((0, 40), (0, 45))
    tight, loose = (ends(SMALL, target, [*ORDERED, cef.FitSlack(mse)]) for mse in (0, 1e-3))
    assert_allclose(tight, ends(SMALL, target, ORDERED))
    assert loose[0] < tight[0] - 0.01 and tight[1] + 0.01 < loose[1]


def test_restrictions_that_no_ranks_can_meet_are_refuted():
    with pytest.raises(sb.RefutedError, match=r"No joint distribution meets Range\(60, 100\)"):
        sb.bound(SMALL, cef.Mean(0, 50), [*ORDERED, cef.Range(60, 100)], grid=5)


def test_a_users_restriction_and_target():
    cap = sb.Custom(lambda model: [model.probability((90, 100), (0, 10)) >= 0.03])
    result = sb.bound(SMALL, cef.Probability((90, 100), (0, 10)), [*ORDERED, cap], grid=6)
    assert result.lower == pytest.approx(0.03)

    class Gap(sb.Target):
        def expression(self, model):
            return model.probability((50, 100), (80, 100)) - model.probability((50, 100), (0, 20))

    result = sb.bound(cef.JointBins([[1]]), Gap(), ORDERED, grid=6)
    assert_allclose([result.lower, result.upper], [0, 1], atol=1e-7)
    assert result.sharp


@pytest.mark.parametrize("method", [sb.Bootstrap(20), sb.Projection(draws=100)], ids=repr)
@pytest.mark.parametrize("target", [cef.Mean(0, 30), cef.Probability((0, 50), (0, 40))], ids=repr)
def test_intervals_surround_the_bounds(target, method):
    result = sb.bound(SMALL, target, ORDERED)
    interval = sb.conf_int(result, method=method, rng=0)
    assert interval.lower < result.lower and result.upper < interval.upper


def test_long_runs_count_their_progress(monkeypatch):
    from sharpbounds._base._progress import Progress

    expected, done = [], []
    monkeypatch.setattr(Progress, "expect", lambda _, steps: expected.append(steps))
    monkeypatch.setattr(Progress, "advance", lambda _, steps: done.append(steps))
    sb.bound(SMALL, cef.Envelope(3), SMOOTH, grid=4)
    assert sum(done) == sum(expected) >= 12
