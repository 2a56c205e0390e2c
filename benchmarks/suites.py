"""Every suite, by model family. A suite yields a row of results for each case."""

from . import (
    cliffs,
    clustering,
    constrained,
    estimates,
    everyday,
    exact_path,
    frames,
    grid,
    groups,
    large_models,
    lasso,
    likelihoods,
    log_contrast,
    nearly_isotonic,
    paths,
    proofs,
    shapes,
    soft,
    studies,
    subsets,
    threads,
    variants,
)

USUAL_CAP = 3  # seconds

FAMILIES = {
    "The lasso and the elastic net": [
        everyday.everyday,
        lasso.lasso,
        lasso.clone,
        shapes.shapes,
        paths.paths,
        variants.elastic_net,
        variants.large_support,
        paths.cross_validation,
        paths.elastic_net_cv,
        lasso.memory,
        variants.variants,
    ],
    "Every loss with every penalty": [grid.grid, cliffs.cliffs],
    "Constraints": [*constrained.SUITES, lasso.zero_sum],
    "Soft constraints": soft.SUITES,
    "Groups and tasks": groups.SUITES,
    "Logistic, Poisson, Cox and quantile models": [
        *likelihoods.SUITES,
        large_models.wide_ridge,
        large_models.poisson_groups,
    ],
    "MCP, relaxed fits and intervals": estimates.SUITES,
    "Frames with factors": frames.SUITES,
    "Count tables": [
        log_contrast.log_contrast,
        variants.zero_sum_logistic,
        variants.zero_sum_multinomial,
        log_contrast.large_table,
        *studies.SUITES,
    ],
    "Ordered coefficients and curves": nearly_isotonic.SUITES,
    "Exact paths": [exact_path.exact_path],
    "Subspace clustering": clustering.SUITES,
    "The best k features": proofs.SUITES + subsets.SUITES,
    "Threads, sizes and compilers": [
        threads.threads,
        shapes.busy,
        shapes.scaling,
        lasso.builds,
    ],
}
SUITES = {suite.__name__: suite for suites in FAMILIES.values() for suite in suites}
