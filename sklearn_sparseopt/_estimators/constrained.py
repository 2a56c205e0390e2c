"""What the models under general constraints share."""

from .._checks.arrays import Data
from .._checks.constraints import parse_restrictions
from .._checks.groups import parse_feature_groups
from .._fitting.arguments import arguments
from .._fitting.base import PathModel
from .._fitting.formulation import Formulation, Specification
from .._problem.groups import Groups
from .._problem.solution import Fits
from .arguments import Penalties, Restrictions


@arguments
class ConstrainedArguments(Restrictions, Penalties):
    pass


class ConstrainedFit(ConstrainedArguments, PathModel):
    def _specify(self, data: Data) -> Specification:
        net, constraints = parse_restrictions(self, data, self.l1_ratio)
        groups = parse_feature_groups(self.feature_groups, data.X.shape[1], data.labels)
        penalty = Groups.build(net, groups, self.group_ratio)
        return Specification(data, penalty, constraints, self.standardize)

    def _store(self, data: Data, task: Formulation, fits: Fits) -> None:
        super()._store(data, task, fits)
        scales = task.n_samples * task.problems[0].constraints.row_scales
        count = task.offsets.size
        shape = count, fits.multipliers.size // count
        multipliers = (fits.multipliers / scales + 0.0).reshape(shape)
        self.multipliers_ = multipliers[0] if count == 1 else multipliers
