"""Checking a formula, a restriction, and the papers' own propositions, against the solver."""

from ._catalogue import CATALOGUE, run_catalogue
from ._claim import Claim
from ._prove import prove
from ._restriction_check import RestrictionReport, check_restriction
from ._verdict import Counterexample, Verdict
from ._verify import verify

__all__ = [
    "CATALOGUE",
    "Claim",
    "Counterexample",
    "RestrictionReport",
    "Verdict",
    "check_restriction",
    "prove",
    "run_catalogue",
    "verify",
]
