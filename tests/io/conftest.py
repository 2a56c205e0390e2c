import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def counts():
    """Its ids would not survive as numbers."""
    values = np.random.default_rng(0).integers(0, 3000, (5, 7)) * (np.eye(5, 7) == 0)
    samples = ["007", "008", "103.10", "103.1", "1e3"]
    return pd.DataFrame(values, samples, [f"OTU_{j}" for j in range(7)])


@pytest.fixture
def lineages(counts):
    names = [f"k__Bacteria;p__P{j // 4};c__;o__;f__;g__Cañ{j // 2}" for j in range(7)]
    return pd.Series(names, counts.columns, name="taxonomy")


@pytest.fixture
def save(tmp_path):
    def write(content, name="table"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
