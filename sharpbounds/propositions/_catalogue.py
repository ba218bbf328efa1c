"""Running the papers' claims."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from types import MappingProxyType

import pandas as pd

from .._base import InputError, Progress, Seed, check, keyword, suggest
from . import _anr, _mlr
from ._claim import Claim

CATALOGUE: Mapping[str, Claim] = MappingProxyType(
    {claim.key: claim for claim in (*_mlr.CLAIMS, *_anr.CLAIMS)}
)


def run_catalogue(
    *, trials: int = 40, rng: Seed = 0, only: str | Iterable[str] | None = None, prove: bool = False
) -> pd.DataFrame:
    """Compare each printed bound of the two papers with the solver.

    The status `"sharp"` means only that no counterexample was found.

    Args:
        trials: Cases for each claim. Claims that are slow to solve run a share of them.
        rng: A seed or a NumPy Generator. A claim's verdict does not depend on which others run.
        only: Keys, or their beginnings up to a hyphen, such as `"anr"` or `"mlr-3"`.
        prove: Also decide each claim exactly, where `prove` can. A column `exact` then gives the
            status on each form of data, as in `"2 classes: sharp; 3 classes: wider"`.

    Returns:
        One row a claim: `key`, `statement`, the `claimed` status, the `status` found, the worst
        `gap`, the counts of `trials`, `compared` and `failures`, and the `counterexample` as
        text. `CATALOGUE[key].verify()` gives the full verdict, with its witness.
    """
    check.one_of("prove", prove, (True, False))
    claims, rows = _chosen(only), []
    generator = check.generator(rng)
    seed = rng if isinstance(rng, int) else int(generator.integers(2**63))
    with Progress("claims", len(claims)) as progress:
        for claim in claims:
            verdict = claim.verify(trials=trials, rng=seed)
            rows.append(
                {
                    "key": claim.key,
                    "statement": claim.statement,
                    "claimed": claim.claimed,
                    "status": verdict.status,
                    "gap": verdict.gap,
                    "trials": verdict.trials,
                    "compared": verdict.compared,
                    "failures": verdict.failures,
                    "counterexample": str(verdict.counterexample or ""),
                }
            )
            if prove:
                exact = (f"{form}: {found.status}" for form, found in claim.prove().items())
                rows[-1]["exact"] = "; ".join(exact)
            progress.advance(1)
    return pd.DataFrame(rows)


def _chosen(only: str | Iterable[str] | None) -> list[Claim]:
    if only is None:
        return list(CATALOGUE.values())
    wanted = list(only) if isinstance(only, Iterable) and not isinstance(only, str) else [only]
    if not wanted:
        raise InputError("only=[] names no claim.", "Pass keys, or None for them all.")
    keys: set[str] = set()
    for name in wanted:
        start = f"{str(name).strip().casefold()}-"
        found = {key for key in CATALOGUE if f"{key}-".startswith(start)}
        if not found:
            raise InputError(
                keyword("only", name) + " is not in the catalogue.", suggest(name, CATALOGUE)
            )
        keys |= found
    return [claim for key, claim in CATALOGUE.items() if key in keys]
