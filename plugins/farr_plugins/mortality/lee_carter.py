"""Lee-Carter."""

from typing import Literal

import attrs
from attrs.validators import ge

import farr
from farr.gapc import AgePeriodCohortModel, Structure, free


@attrs.frozen
class LeeCarter(AgePeriodCohortModel):
    """Lee-Carter: one trend, to which each age responds at its own pace."""

    name = "lc"
    estimator: Literal["poisson", "ls", "svd"] = farr.option("poisson", "The loss; svd is another name for ls.")  # type: ignore[assignment]
    terms: int = farr.option(1, "The number of period terms.", ge(1))

    def structure(self) -> Structure:
        return Structure(static=True, period=(free,) * self.terms, link="log")
