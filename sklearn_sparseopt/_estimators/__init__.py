"""The scikit-learn estimators: validate, formulate, solve, set attributes."""
