"""Estimators on Dask arrays: the survey, the formulation, searches and predictions."""
