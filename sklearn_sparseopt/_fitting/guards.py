"""Wrappers that `Estimator` puts round the methods of every subclass.

They keep each method's name, docstring and signature, which is what scikit-learn's
metadata routing reads.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from .._checks.chunked import loaded
from .._checks.frames import is_dask, refuse_lazy
from .._checks.notices import shorten_message
from .split.prediction import predict_lazily, score_in_chunks

Method = Callable[..., Any]

_FITTING = ("fit", "fit_transform", "fit_predict")
_USING = ("score", "transform", "inverse_transform")  # which scikit-learn may supply
_PREDICTING = ("predict", "predict_proba", "predict_log_proba", "decision_function")


def guard_methods(kind: type) -> None:
    """Wrap the methods that `kind` defines, and those it has from scikit-learn."""
    for name in (*_FITTING, *_USING, *_PREDICTING, "path"):
        method = inspect.getattr_static(kind, name, None)
        if inspect.isfunction(method) and not hasattr(method, "_is_guarded"):
            guarded: Any = _with_dask_arrays(method, name)
            if name in _FITTING + _USING:
                guarded = _with_clear_errors(guarded)
            if name in _FITTING:
                guarded = _all_or_nothing(guarded)
            guarded._is_guarded = True
            setattr(kind, name, guarded)


def _all_or_nothing(fit: Method) -> Method:
    """Undo a fit that raises or is interrupted, so that no model is half of each fit.

    A shallow copy of the attributes is enough, as long as a fit binds new arrays to
    them and never writes into the old ones.
    """

    @wraps(fit)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        before = self.__dict__.copy()
        try:
            return fit(self, *args, **kwargs)
        except BaseException:
            self.__dict__ = before  # in one step, which a second Ctrl-C cannot split
            raise

    return guarded


def _with_dask_arrays(method: Method, name: str) -> Method:
    """Predict and score on the chunks of a Dask array; or load it, for what cannot."""

    @wraps(method)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        X = args[0] if args else kwargs.get("X")
        known = vars(self).get("_known_predictor")
        if not is_dask(X) or (known and known[0] is X):
            return method(self, *args, **kwargs)
        kwargs.pop("X", None)
        if name in (*_PREDICTING, "score") and self._predicts_in_chunks():
            in_chunks = score_in_chunks if name == "score" else predict_lazily
            return in_chunks(method, self, X, *args[1:], **kwargs)
        who: str | None = type(self).__name__
        if name in ("fit", "path"):
            self._check_parameters()
            who = self._unsplittable()
        return method(self, loaded(X, who) if who else X, *args[1:], **kwargs)

    return guarded


def _with_clear_errors(method: Method) -> Method:
    """If a call fails, name any LazyFrame as the cause, and shorten long labels.

    Some arguments go straight to scikit-learn, whose errors do neither: ``y`` in
    ``score``, and the metadata that ``fit`` routes to a splitter or a scorer.
    """

    @wraps(method)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            return method(self, *args, **kwargs)
        except Exception as error:
            names = list(inspect.signature(method).parameters)[1:]
            for name, value in [*zip(names, args, strict=False), *kwargs.items()]:
                refuse_lazy(value, name)
            shorten_message(error)
            raise

    return guarded
