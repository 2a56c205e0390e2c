"""
From files to conclusions
=========================

Which taxa go with acidity? A simulated study is saved as a QIIME table and its
metadata, in place of your own. The rest reads them, filters and tunes a model, and asks
how sure its taxa are.
"""

from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.pipeline import make_pipeline

import sklearn_sparseopt as so

counts, ph, _ = so.datasets.make_compositional(150, 400, density=0.3, random_state=0)
table = pd.DataFrame(counts.T.toarray()).rename("OTU_{}".format).add_prefix("soil")
with TemporaryDirectory() as folder:
    table.to_csv(f"{folder}/otus.tsv", sep="\t", index_label="#OTU ID")
    pd.Series(7 + ph / 10, table.columns, name="ph").to_csv(f"{folder}/soils.csv")
    study = so.io.read_counts(f"{folder}/otus.tsv", metadata=f"{folder}/soils.csv")

X, y = study.counts, study.metadata["ph"]
model = make_pipeline(so.CountFilter(0.1), so.LogContrastRegressorCV(rule="1se"))
intervals = so.inference.debias(model.fit(X, y), X, y)
sparser = make_pipeline(model[0], so.LogContrastRegressor(2 * model[-1].alpha_))
stable = so.StabilitySelection(sparser, random_state=0).fit(X, y)
print("Stable taxa:", *stable.get_feature_names_out())
so.plot.CoefficientDisplay.from_estimator(model, intervals=intervals)
plt.show()
