"""
From a clinical frame to hazard ratios
======================================

A simulated cohort has an age, a treatment and a stage for each patient, and 60 markers
of which three matter. Some stages and many markers were not recorded.

One half of the patients selects the markers, with the clinical columns left
unpenalised. The other half, which had no say in that, gives the hazard ratios and their
intervals. Missing markers get the first half's median, and a missing stage is a level.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline

from sklearn_sparseopt import ConstrainedCoxCV, inference
from sklearn_sparseopt.plot import CoefficientDisplay

rng, n = np.random.default_rng(0), 900
markers = pd.DataFrame(rng.standard_normal((n, 60))).add_prefix("marker_")
X = markers.assign(
    age_in_decades=rng.normal(6.2, 1, n),
    treated=rng.integers(2, size=n),
    stage=pd.Categorical.from_codes(rng.integers(3, size=n), ["I", "II", "III"]),
)
risk = markers.iloc[:, [3, 17, 42]] @ [0.6, -0.5, 0.4]
risk += 0.3 * (X.age_in_decades - 6.2) - 0.5 * X.treated + 0.45 * X.stage.cat.codes
death, last_visit = rng.exponential(5 * np.exp(-risk)), rng.uniform(2, 10, n)
y = pd.DataFrame({"event": death < last_visit, "time": np.minimum(death, last_visit)})
X[markers.columns] = markers.mask(rng.random(markers.shape) < 0.05)
X["stage"] = X.stage.mask(rng.random(n) < 0.1)

# %%
# Select on one half. A weight of ``inf`` makes stage I the reference.

X_select, X_refit, y_select, y_refit = train_test_split(
    X, y, test_size=0.5, stratify=y.event, random_state=0
)
imputer = make_column_transformer(
    (SimpleImputer(strategy="median"), make_column_selector("marker_")),
    remainder="passthrough",
    verbose_feature_names_out=False,
).set_output(transform="pandas")
cox = ConstrainedCoxCV(
    categorical_features=["stage"],
    penalty_weights={"*": 0, "marker_*": 1, "stage_I": np.inf},
    relax=[0, 0.5, 1],
    alphas=30,
    eps=0.1,
)
model = make_pipeline(imputer, cox).fit(X_select, y_select)

# %%
# Estimate on the other.

found = inference.wald(model, X_refit, y_refit)
table = pd.DataFrame(found).set_index("feature_names").dropna()
ratios = np.exp(table[["estimate", "lower", "upper"]]).round(2)
ratios = ratios.rename(columns={"estimate": "hazard ratio"})
print(ratios.assign(p=table.p_value.map("{:.2g}".format)).rename_axis(None))

CoefficientDisplay.from_estimator(model, intervals=found)
plt.show()
