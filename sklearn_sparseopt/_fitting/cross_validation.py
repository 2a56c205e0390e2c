"""What the estimators that choose alpha by cross-validation share."""

from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from sklearn import get_config
from sklearn.base import clone, is_regressor
from sklearn.metrics import get_scorer
from sklearn.model_selection import KFold, StratifiedKFold, check_cv
from sklearn.utils.metadata_routing import (
    UNUSED,
    MetadataRouter,
    MethodMapping,
    process_routing,
)

from .._checks.arrays import Data
from .._checks.chunked import check_table, in_memory
from .._checks.frames import is_dask
from .._checks.labels import labels_of, remember_labels
from .._checks.notices import warn
from .._checks.samples import warn_if_sorted, warn_of_other_order, warn_of_repeats
from .._linalg.threads import serial_blas
from .._problem.dense import DenseDesign
from .._problem.fold_gram import FoldGrams
from .._problem.split.table import Table
from .._typing import Floats
from .base import LinearModel, PenalizedModel
from .folds import ByScorer, Judge, negated_loss, score_fold
from .formulation import Formulation
from .jobs import run_jobs
from .remedies import ON_A_GRID
from .split.folds import with_folds
from .split.pooling import SurveyedTable
from .split.search import SplitSearch
from .standard_errors import fold_overlap, mean_and_error

_TIE = 1e-12  # mean scores this close, relative to their size, differ only by rounding


class Outcome(NamedTuple):
    model: PenalizedModel  # refitted at the chosen alpha
    grids: list[Floats]  # of alphas, one for each candidate
    scores: Floats  # of shape (n_candidates, n_alphas, n_folds)
    which: int  # the chosen candidate
    best: int  # its best alpha
    within_error: int


class CrossValidated(LinearModel):
    """Follows the path of `_base` on each fold, picks an alpha, and refits."""

    _base: ClassVar[type[Any]]
    cv: Any
    eps: float
    alpha_: float
    alphas_: Floats
    dual_gap_: float | Any  # these two are sequences for several targets
    n_iter_: int | Any
    _fold_overlap = 0.0  # of the held-out rows, which the standard error depends on

    def _model(self) -> Any:
        """The plain estimator with these settings, and its default alpha."""
        names = self._base().get_params(deep=False).keys() & self.get_params().keys()
        return self._base(**{name: getattr(self, name) for name in names - {"verbose"}})

    def _variants(self) -> list[dict[str, Any]]:
        """Other settings to choose between, in order of preference."""
        return [{}]

    def _blends(self) -> list[dict[str, Any]]:
        """More settings to choose between, all of which a judge scores on one path."""
        return [{}]

    def _chosen_model(self) -> Any:
        """The plain estimator in the chosen variant; before a fit, in the first."""
        first = self._variants()[0] | self._blends()[0]
        chosen = {name: getattr(self, f"{name}_", first[name]) for name in first}
        return self._model().set_params(**chosen)

    def _chosen_grid(self) -> Any:
        return getattr(self, "alphas_", self.get_params()["alphas"])

    def _unsplittable(self) -> str | None:
        model = self._model().set_params(**self._variants()[0])
        name = model._unsplittable()
        return name and name.replace(type(model).__name__, type(self).__name__, 1)

    def _predicts_in_chunks(self) -> bool:
        return bool(self._base()._predicts_in_chunks())

    def _grid_model(self, model: Any, alphas: Any) -> Any:
        """The model whose grid a variant takes."""
        return model

    def _own_grid(
        self, model: Any, data: Data, task: Formulation, alphas: Any
    ) -> Floats:
        if (other := self._grid_model(model, alphas)) is not model:
            model, task = other, other._formulate(data)
        return model._make_grid(data, task, alphas, self.eps)[0]

    def _grids(self, own: list[Floats]) -> list[Floats]:
        """The grid that each variant is to use, given its own."""
        return [max(own, key=lambda grid: grid[0])] * len(own)

    def _folds(self, data: Data, split: dict[str, Any]) -> list[Any]:
        classes = self._base()._fold_classes(data.y)
        y = data.y if classes is None else classes
        cv = check_cv(self.cv, y, classifier=classes is not None)
        if not (folds := list(cv.split(data.X, y, **split))):
            raise ValueError("cv gave no splits; pass a splitter or a non-empty list.")
        return folds

    def _search(
        self, data: Data, alphas: Any, folds: list[Any], judge: Judge, rule: str
    ) -> Outcome:
        models = [self._model().set_params(**changes) for changes in self._variants()]
        with serial_blas:
            tasks = [model._formulate(data) for model in models]
            _ = tasks[0].view.norms  # which refuses bad values before a fold meets them
            grids = self._grids(
                [
                    self._own_grid(model, data, task, alphas)
                    for model, task in zip(models, tasks, strict=True)
                ]
            )
        if isinstance(tasks[0].view, DenseDesign):
            data = replace(data, fold_grams=FoldGrams(tasks[0].view))
        scores, blends = self._scores(models, data, grids, folds, judge), self._blends()
        grids = [grid for grid in grids for _ in blends]
        overlap = fold_overlap(data, folds, scores)
        which, best, within_error = choose(scores, overlap)
        alpha = grids[which][best if rule == "min" else within_error]
        variant, blend = divmod(which, len(blends))
        model = models[variant].set_params(alpha=alpha, **blends[blend])
        self._refit(model, data, tasks[variant])
        self._fold_overlap = overlap
        return Outcome(model, grids, scores, which, best, within_error)

    def _search_in_chunks(
        self,
        table: Table,
        alphas: Any,
        split: dict[str, Any],
        scorer: ByScorer | None,
        rule: str,
    ) -> Outcome:
        """As `_search`, for a Dask array. `split` is the metadata for the splitter."""
        models = [self._model().set_params(**changes) for changes in self._variants()]
        outcomes = models[0]._outcomes()
        table = with_folds(table, self.cv, outcomes.has_classes, split)
        with serial_blas:
            search = SplitSearch(SurveyedTable(self, outcomes, table, True), models)
            grid_models = (self._grid_model(model, alphas) for model in models)
            grids = self._grids(
                [search.grid(k, m, alphas, self.eps) for k, m in enumerate(grid_models)]
            )
            scores, self._fold_overlap = search.scores(grids, scorer)
            variant, best, within_error = choose(scores, self._fold_overlap)
            place = best if rule == "min" else within_error
            models[variant].set_params(alpha=grids[variant][place])
            search.refit(variant, place)
        count = len(self._blends())  # which are all the same here
        grids, scores = (
            [grid for grid in grids for _ in range(count)],
            scores.repeat(count, 0),
        )
        return Outcome(
            models[variant], grids, scores, variant * count, best, within_error
        )

    def _scores(
        self,
        models: list[Any],
        data: Data,
        grids: list[Floats],
        folds: list[Any],
        judge: Judge,
    ) -> Floats:
        """As in `Outcome`. The candidates are each variant in each of its blends."""
        pairs = zip(models, grids, strict=True)
        jobs = [(clone(m), data, g, *fold, judge) for m, g in pairs for fold in folds]
        shape = len(self._blends()), len(grids[0])
        found = run_jobs(score_fold, jobs, len(jobs), "folds", self)
        scores = np.array([np.broadcast_to(rows, shape) for rows in found])
        scores = np.moveaxis(scores.reshape(len(models), len(folds), *shape), 1, -1)
        return scores.reshape(-1, *scores.shape[2:])

    def _refit(self, model: PenalizedModel, data: Data, task: Formulation) -> None:
        if hasattr(self, "coef_"):  # for warm_start
            model.coef_, model.intercept_ = self.coef_, self.intercept_
        with serial_blas:
            model._fit_formulation(data, task, ON_A_GRID)

    def _adopt(self, model: LinearModel) -> None:
        """Take over what `model` has learnt."""
        settings = model.get_params(deep=False)
        self._forget("node_coef_", "node_names_")
        for name in vars(model).keys() - settings.keys():
            setattr(self, name, getattr(model, name))

    def _routed(self, always: dict[str, Any], **params: Any) -> Any:
        """The metadata for each consumer, or None if routing is off.

        `always` may be passed either way.
        """
        if get_config()["enable_metadata_routing"]:
            given = {k: v for k, v in always.items() if v is not None}
            return process_routing(self, "fit", **given, **params)
        if params:
            raise ValueError(
                f"Passing {sorted(params)} to {type(self).__name__}.fit is only "
                "supported if enable_metadata_routing=True, which sklearn.set_config "
                "sets."
            )
        return None

    def get_metadata_routing(self) -> MetadataRouter:
        """Route metadata from `fit` to the splitter, and to any scorer."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        mapping = MethodMapping().add(caller="fit", callee="split")
        # Splits that are given ask for nothing, and check_cv would use up a generator.
        splitter = self.cv if hasattr(self.cv, "split") else KFold()
        router.add(splitter=splitter, method_mapping=mapping)
        if (scoring := getattr(self, "scoring", None)) is not None:
            mapping = MethodMapping().add(caller="fit", callee="score")
            router.add(scorer=get_scorer(scoring), method_mapping=mapping)
        return router


class Scored(CrossValidated):
    """Adds the choice of a scorer and a rule."""

    __metadata_request__fit: ClassVar = {"groups": UNUSED}  # the splitter asks for it
    alphas: Any
    scoring: Any
    rule: str
    alpha_min_: float
    alpha_1se_: float
    cv_scores_: Floats

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        **params: Any,
    ) -> Self:
        """Choose alpha by cross-validation, and fit at it.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), default=None
            Weights for the grid, the fits and the held-out scores.
        groups : array-like of shape (n_samples,), default=None
            For a `cv` that keeps groups together, such as ``GroupKFold``.
        **params
            Metadata for the splitter and the scorer. This needs
            ``sklearn.set_config(enable_metadata_routing=True)``.

        Returns
        -------
        self : object
        """
        return self._fit(X, y, sample_weight, groups, params)

    def _fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any,
        groups: Any,
        params: dict[str, Any],
        **per_sample: Any,
    ) -> Self:
        self._check_parameters()
        if is_dask(X):
            table = check_table(self, X, y, sample_weight, per_sample.get("offset"))
            self._tune_in_chunks(table, groups, params)
            return self
        data = self._check_data(X, y, sample_weight, **per_sample)
        warn_of_other_order(X, groups=groups)
        routed, split = self._metadata(data.weights, groups, params)
        folds, judge = self._folds(data, split), self._judge(X, y, data, routed)
        is_default = self.cv is None or isinstance(self.cv, Integral)
        if is_default and is_regressor(self):  # the others are stratified
            warn_if_sorted(data.y, len(folds))
        if split.get("groups") is None:
            is_blind = is_default or isinstance(self.cv, KFold | StratifiedKFold)
            remedy = "Use cv=GroupKFold(), and pass the ids to fit as groups."
            warn_of_repeats(X, y, remedy, None if is_blind else folds)
        self._tune(data, folds, judge)
        return self

    def _metadata(
        self, weights: Any, groups: Any, params: dict[str, Any]
    ) -> tuple[Any, Any]:
        """All of it, as `_routed` gives it; and the splitter's share."""
        routed = self._routed({"sample_weight": weights, "groups": groups}, **params)
        split = {} if groups is None else {"groups": groups}
        return routed, split if routed is None else routed.splitter.split

    def _tune_in_chunks(
        self, table: Table, groups: Any, params: dict[str, Any]
    ) -> None:
        routed, split = self._metadata(table.samples.weights, groups, params)
        scorer = None
        if self.scoring is not None:
            given = self._scorer_metadata(table.samples.weights, routed)
            metadata = {name: in_memory(value) for name, value in given.items()}
            scorer = ByScorer(get_scorer(self.scoring), metadata)
        self._keep(self._search_in_chunks(table, self.alphas, split, scorer, self.rule))

    def _tune(self, data: Data, folds: list[Any], judge: Judge) -> None:
        self._keep(self._search(data, self.alphas, folds, judge, self.rule))

    def _check_data(self, X: Any, y: Any, sample_weight: Any, **others: Any) -> Data:
        checker = self._model()
        data = checker._check_data(X, y, sample_weight, **others)
        remember_labels(self, labels_of(checker))
        self._forget("_factors")
        self._adopt(checker)
        return data

    def _judge(self, X: Any, y: Any, data: Data, routed: Any) -> Judge:
        if self.scoring is None:
            return negated_loss
        given = () if isinstance(self.scoring, str) else (X, y)
        metadata = self._scorer_metadata(data.weights, routed)
        return ByScorer(get_scorer(self.scoring), metadata, *given)

    def _scorer_metadata(self, weights: Any, routed: Any) -> dict[str, Any]:
        if routed is not None:
            return dict(routed.scorer.score)
        return {} if weights is None else {"sample_weight": weights}

    def _chosen_scores(self) -> Floats:
        return self.cv_scores_

    def _keep(self, found: Outcome) -> None:
        self._adopt(found.model)
        self.alpha_ = float(found.model.alpha)
        self.alphas_ = found.grids[found.which]
        self.alpha_min_ = float(self.alphas_[found.best])
        self.alpha_1se_ = float(self.alphas_[found.within_error])
        self.cv_scores_ = found.scores[found.which]


def choose(scores: Floats, overlap: float) -> tuple[int, int, int]:
    """The best candidate, its best alpha, and its first within one standard error.

    `overlap` is that of the folds, from `fold_overlap`.
    """
    mean, error = mean_and_error(scores, overlap)
    if np.isnan(mean).all():
        raise ValueError(
            "No alpha has a score: every held-out fold is without weight, or the "
            "scorer returned NaN. Use another cv, or mend the scorer if there is one."
        )
    if np.isnan(scores).any() and not np.isnan(mean).any():
        warn(
            "Some folds were left out, since their held-out rows have no weight or the "
            "scorer returned NaN on them."
        )
    top = np.nanmax(mean)
    is_best = mean >= top - (_TIE * abs(top) if np.isfinite(top) else 0)
    best, which = np.argwhere(is_best.T)[0]
    is_close = is_best[which] | (mean[which] >= top - error[which, best])
    return int(which), int(best), int(is_close.argmax())
