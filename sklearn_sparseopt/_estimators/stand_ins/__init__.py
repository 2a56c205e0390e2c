"""Classes and functions that replace those of scikit-learn by a change of import."""
