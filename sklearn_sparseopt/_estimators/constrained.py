"""What the models under general constraints share."""

from .._checks.arrays import Data
from .._checks.constraints import parse_restrictions
from .._fitting.formulation import Formulation, Specification
from .._fitting.general import GeneralFit, GeneralSearch
from .._problem.solution import Fits
from .._typing import Floats


class ConstrainedFit(GeneralFit):
    multipliers_: Floats

    def _specify(self, data: Data) -> Specification:
        return Specification(data, *parse_restrictions(self, data), self.standardize)

    def _store(self, data: Data, task: Formulation, fits: Fits) -> None:
        super()._store(data, task, fits)
        scales = task.n_samples * task.problems[0].constraints.row_scales
        count = task.offsets.size
        shape = count, fits.multipliers.size // count
        multipliers = (fits.multipliers / scales + 0.0).reshape(shape)
        self.multipliers_ = multipliers[0] if count == 1 else multipliers


class ConstrainedSearch(GeneralSearch):
    multipliers_: Floats
