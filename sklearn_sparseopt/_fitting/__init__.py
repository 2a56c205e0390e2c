"""What the estimators share: base classes, formulation, paths, folds and jobs."""
