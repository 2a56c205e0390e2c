"""Figures of fitted models, in the style of scikit-learn's displays.

They need matplotlib. Feature names are drawn as plain text, and long ones keep their
end, where a lineage is most specific. Unpenalised columns are set apart from the
features that were selected.
"""

from ._affinity import AffinityDisplay
from ._bars import CoefficientDisplay, StabilityDisplay
from ._path import PathDisplay
from ._scores import CrossValidationDisplay

__all__ = [
    "AffinityDisplay",
    "CoefficientDisplay",
    "CrossValidationDisplay",
    "PathDisplay",
    "StabilityDisplay",
]
