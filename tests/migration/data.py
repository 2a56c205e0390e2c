"""The small data on which the other packages' figures were recorded.

It comes from formulas, since a seeded generator may change with NumPy's version.
"""

import numpy as np

N = 24
_ROW = np.arange(1.0, N + 1)
_WAVES = np.sin(np.outer(_ROW**2, np.sqrt([2, 3, 5, 7, 11, 13, 17])))

X = _WAVES[:, :5] * [1, 2, 0.5, 3, 1] + [0, 1, 2, -1, 0]
_SIGNAL = _WAVES[:, :5] @ [1.5, -1, 0.5, 0, 0] + _WAVES[:, 5]
Y = 10 + 4 * _SIGNAL
TWO_TARGETS = np.c_[Y, X[:, 1] - 2 * _WAVES[:, 6]]
IS_HIGH = 1 * (_SIGNAL > 0)
CLASSES = np.digitize(_SIGNAL, [-0.6, 0.6])
EVENTS = np.round(3 * np.exp(_SIGNAL / 2))
TIMES = np.ceil(4 * np.exp(-_SIGNAL / 2))  # with ties
HAS_DIED = 1 * (_ROW % 4 > 0)
WEIGHTS = 1 + _ROW % 3
OFFSET = _WAVES[:, 6] / 2
STRATA = 1 + _ROW % 2
STARTS = np.floor(TIMES * (_ROW % 5) / 6)
SUBJECTS = _ROW * 5 % 12
FOLDS = 1 + np.arange(N) % 4

COUNTS = np.round(20 * np.exp(1.5 * _WAVES[:, :5]))
RESPONSE = 2 + _SIGNAL + 9 * (_ROW == 7)  # with an outlier
LOGS = np.log(COUNTS)
TWO_SUMS = np.array([[1.0, 1, 0, 0, 0], [0, 0, 1, 1, 1]])
PENALTY_WEIGHTS = np.array([1.5, 2, 3, 1.5, 2.5])
