"""How a sample was drawn, and how to draw it again."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base import Floats, InputError, Ints, check, keyword, phrase
from ._frames import column, weight_column
from ._replicates import Replicates, replicate_weights

Drawn = TypeVar("Drawn", covariant=True)
Other = TypeVar("Other")


@dataclass(frozen=True)
class Scheme:
    """How many sampling units a draw takes: a `size`, or else a `fraction` of them."""

    replace: bool = True
    fraction: float = 1.0
    size: int | None = None

    def fraction_of(self, units: int) -> float:
        if self.size is None:
            return self.fraction
        if self.size > units:
            raise InputError(
                keyword("size", self.size) + f" is more than the sample's {units:,} units.",
                "Pass at most that.",
            )
        return self.size / units


@dataclass(frozen=True)
class Resampler(Generic[Drawn]):
    """A source of draws.

    Attributes:
        draw: Makes one draw.
        scale: Turns the spread of the draws into the spread of the full-sample estimate.
        freedom: Degrees of freedom of that spread.
        notes: What the draws take as known.
    """

    draw: Callable[[np.random.Generator], Drawn]
    scale: float = 1.0
    freedom: float = math.inf
    notes: tuple[str, ...] = ()

    def then(self, rebuild: Callable[[Drawn], Other], *notes: str) -> Resampler[Other]:
        return Resampler(
            lambda rng: rebuild(self.draw(rng)), self.scale, self.freedom, self.notes + notes
        )


@dataclass(frozen=True, eq=False)
class Design:
    """The survey design of the rows that were kept.

    Attributes:
        size: The number of rows.
        weights: None for equal weights.
        cluster: Codes from 0, distinct across strata. None if each row is its own cluster.
        strata: Codes from 0, one a row. None for a single stratum.
        marks: Checksums of some of the frame's columns, which tell one sample from another.
        replicates: A row of weights for each replicate, in place of `cluster` and `strata`.
        factor: What turns the replicates' sum of squared deviations into a variance.
    """

    size: int
    weights: Floats | None = None
    cluster: Ints | None = None
    strata: Ints | None = None
    marks: dict[Hashable, int] = field(default_factory=dict)
    replicates: Floats | None = None
    factor: float = 1.0
    # The problem and its fix, if each row stands for a whole cell and so shows no sampling error.
    _refusal: tuple[str, str] | None = None

    def is_same_sample(self, other: Design) -> bool:
        """Whether both hold the same rows of one frame, so that one draw must serve both."""
        shared = self.marks.keys() & other.marks.keys()
        return self is other or (
            bool(shared)
            and self.size == other.size
            and all(self.marks[name] == other.marks[name] for name in shared)
            and all(
                np.array_equal(getattr(self, part), getattr(other, part))
                for part in ("weights", "cluster", "strata", "replicates", "factor")
            )
        )

    def unit_strata(self) -> Ints:
        """The stratum of each sampling unit: a cluster, or else a row."""
        if self._refusal is not None:
            raise InputError(*self._refusal)
        if self.replicates is not None:
            raise InputError(
                "Replicate weights hide the sampling units, so those cannot be drawn again.",
                f"Use {phrase('Bootstrap()')} with no size, or another method.",
            )
        units = self.size if self.cluster is None else int(self.cluster.max()) + 1
        result = np.zeros(units, dtype=np.intp)
        if self.strata is not None:
            result[slice(None) if self.cluster is None else self.cluster] = self.strata
        sizes = np.bincount(result)
        if sizes.min() < 2:
            unit = "row" if self.cluster is None else "cluster"
            raise InputError(
                f"{np.count_nonzero(sizes < 2)} of the {len(sizes)} strata hold a single {unit}, "
                "so their variance is unknown. Merge each with a similar stratum."
                if len(sizes) > 1
                else f"The sample is a single {unit}, so its variance is unknown. Pass more."
            )
        return result

    def resampler(self, scheme: Scheme) -> Resampler[Floats]:
        """Weights for each draw, by the rescaling method of Rao and Wu (1988)."""
        strata = self.unit_strata()
        sizes = np.bincount(strata)
        fraction = scheme.fraction_of(len(strata))
        taken = np.clip(np.rint(fraction * sizes).astype(np.intp), 1, sizes - 1)
        # The variance of a draw over that of the estimate. Rounding makes it differ by stratum,
        # so each stratum's draw is shrunk towards the sample until they all agree.
        inflation = (sizes - (1 if scheme.replace else taken)) / taken
        shrink = np.sqrt(inflation.min() / inflation)
        base, gain = (1 - shrink)[strata], (shrink * sizes / taken)[strata]
        members = np.argsort(strata, kind="stable")
        starts = np.cumsum(sizes) - sizes
        slot_start, slot_size = np.repeat(starts, taken), np.repeat(sizes, taken)
        first_slots = (
            slot_start + np.arange(taken.sum()) - np.repeat(np.cumsum(taken) - taken, taken)
        )

        def draw(rng: np.random.Generator) -> Floats:
            if len(sizes) == 1:
                chosen = rng.choice(len(strata), taken[0], replace=scheme.replace, shuffle=False)
            elif scheme.replace:
                chosen = members[slot_start + rng.integers(slot_size)]
            else:
                chosen = np.argsort(strata + rng.random(len(strata)))[first_slots]
            factor: Floats = base + gain * np.bincount(chosen, minlength=len(strata))
            if self.cluster is not None:
                factor = factor[self.cluster]
            return factor if self.weights is None else factor * self.weights

        return Resampler(draw, 1 / math.sqrt(inflation.min()), len(strata) - len(sizes))


def complete_rows(
    frame: pd.DataFrame,
    missing: Iterable[NDArray[np.bool_]],
    *,
    weights: Hashable | None,
    cluster: Hashable | None,
    strata: Hashable | None,
    replicates: Replicates | None = None,
) -> tuple[NDArray[np.bool_], Design]:
    """The rows with nothing missing, here or in the masks `missing`, and their design."""
    weight = None if weights is None else weight_column(frame, weights)
    labels = {
        argument: column(frame, name, argument)
        for argument, name in (("cluster", cluster), ("strata", strata))
        if name is not None
    }
    if replicates is not None and labels:
        raise InputError(
            keyword("replicates") + f" and {keyword(next(iter(labels)))} both describe the design.",
            "Pass one: replicate weights already allow for clusters and strata.",
        )
    keep = np.ones(len(frame), dtype=bool) if weight is None else ~np.isnan(weight)
    for mask in (*missing, *(series.isna().to_numpy() for series in labels.values())):
        keep &= ~mask
    if not keep.any():
        raise InputError(
            f"None of the frame's {len(frame):,} rows has a value in every column used.",
            "Check the columns for missing values.",
        )
    if weight is not None:
        weight = weight[keep]
        if not weight.any():
            raise InputError(
                keyword("weights", weights) + " is zero in every complete row.", "Check it."
            )
    codes = {argument: pd.factorize(own[keep], sort=True)[0] for argument, own in labels.items()}
    if len(codes) == 2:
        # Surveys often number clusters afresh within each stratum.
        nested = codes["strata"] * len(frame) + codes["cluster"]
        codes["cluster"] = pd.factorize(nested, sort=True)[0]
    kept = np.flatnonzero(keep)
    probe = frame.iloc[kept[:: len(kept) // 200 + 1]].iloc[:, :20]
    marks = {name: zlib.crc32(ascii(values.tolist()).encode()) for name, values in probe.items()}
    design = Design(len(kept), weight, codes.get("cluster"), codes.get("strata"), marks)
    if replicates is None:
        return keep, design
    columns = replicate_weights(frame, replicates, keep, weight)
    return keep, replace(design, replicates=columns, factor=replicates.factor)


def dropped_note(
    dropped: int, kept: int, unit: str = "rows", *, reason: str = "missing values"
) -> tuple[str, ...]:
    return (f"{dropped:,} of {dropped + kept:,} {unit} were dropped for {reason}.",) * bool(dropped)


def count_resampler(shares: Floats, n: int | None, scheme: Scheme, fix: str) -> Resampler[Floats]:
    """Draws of a table of `shares` that came from `n` independent observations."""
    if n is None:
        raise InputError("An interval needs the sample size, and these data have none.", fix)
    if n < 2:
        raise InputError(f"The sample size is {n}, so its variance is unknown.", fix)
    taken = min(max(round(scheme.fraction_of(n) * n), 1), n if scheme.replace else n - 1)
    scale = math.sqrt(taken / (n if scheme.replace else n - taken))
    counts = np.rint(shares.ravel() * n).astype(np.int64)
    whole = n < 10**9 and np.allclose(counts, shares.ravel() * n, rtol=0, atol=1e-6)
    # Fractional counts cannot be subsampled; a multinomial of this size has the same variance.
    size = max(round(n * scale**2), 1)

    def draw(rng: np.random.Generator) -> Any:
        if whole and not scheme.replace:
            return rng.multivariate_hypergeometric(counts, taken).reshape(shares.shape) / taken
        return rng.multinomial(size, shares.ravel()).reshape(shares.shape) / size

    return Resampler(draw, scale)


def sample_size(counts: Floats, n: int | None = None) -> int | None:
    """`n`, or else the total of whole counts. Shares and weighted totals do not tell it."""
    if n is not None:
        return check.whole_number("n", n, minimum=1)
    return int(counts.sum()) if (counts == np.rint(counts)).all() and counts.sum() > 1 else None
