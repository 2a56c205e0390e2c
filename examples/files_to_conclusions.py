"""
From files to conclusions
=========================

Which taxa go with acidity? A simulated study is saved as a QIIME table and its
metadata, in place of your own. The rest reads them, filters and tunes a model, and asks
how sure its taxa are.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.pipeline import make_pipeline

import sklearn_sparseopt as so

counts, ph, _ = so.datasets.make_compositional(150, 400, density=0.3, random_state=0)
folder = TemporaryDirectory()
table, metadata = Path(folder.name, "table.tsv"), Path(folder.name, "metadata.tsv")
frame = pd.DataFrame(counts.T.toarray()).rename("OTU_{}".format).add_prefix("soil")
frame.to_csv(table, sep="\t", index_label="#OTU ID")
pd.Series(7 + ph / 10, frame.columns, name="ph").to_csv(metadata, sep="\t")

# %%
study = so.io.read_counts(table, metadata=metadata)
X, y = study.counts, study.metadata["ph"]

search = so.LogContrastRegressorCV(eps=0.01, rule="1se")
model = make_pipeline(so.CountFilter(min_prevalence=0.1), search).fit(X, y)
chosen = make_pipeline(model[0], so.LogContrastRegressor(2 * search.alpha_))
stable = so.StabilitySelection(chosen, random_state=0).fit(X, y)
intervals = so.inference.debias(model, X, y)
results = pd.DataFrame(intervals).set_index("feature_names")
print(results.loc[results.index.isin(stable.get_feature_names_out())].round(3))

_, (left, right) = plt.subplots(1, 2, figsize=(10, 5), layout="constrained")
so.plot.CoefficientDisplay.from_estimator(model, intervals=intervals, ax=left)
so.plot.StabilityDisplay.from_estimator(stable, ax=right)
plt.show()

# %%
folder.cleanup()
