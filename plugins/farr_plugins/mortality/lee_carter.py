"""Lee-Carter."""

from typing import Literal

import attrs

import farr
from farr.gapc import Structure, free
from farr_plugins.mortality.components import ComponentModel, term_count


@attrs.frozen
class LeeCarter(ComponentModel):
    """Lee-Carter: one trend, to which each age responds at its own pace.

    Lee and Carter (1992) by least squares; Brouhns, Denuit and Vermunt (2002) by Poisson likelihood. t-PPCA (Guo 2025,
    section 2.4) keeps wars and pandemics from bending β, and `params["weights"]` shows which years it discounted.
    """

    name = "lc"
    estimator: Literal["poisson", "ls", "svd", "tppca"] = farr.option(
        "poisson", "Poisson likelihood, least squares (ls or svd), or robust least squares (tppca)."
    )
    terms: int = term_count("period")

    def structure(self) -> Structure:
        return Structure(static=True, period=(free,) * self.terms, link="log")
