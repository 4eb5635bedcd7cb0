"""Public tables that scikit-learn and statsmodels bundle, and three common ways to fill them."""

import warnings

import numpy as np
import statsmodels.datasets
from sklearn import datasets
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

NAMED = ["wine", "breast_cancer", "digits", "elnino", "fertility"]
# The method was developed on the tables above and these.
ALSO_TRIED = ["diabetes", "iris", "linnerud", "macrodata", "anes96", "statecrime", "longley"]
ALSO_TRIED += ["star98", "grunfeld", "modechoice"]
# It first met these once it was fixed.
HELD_OUT = ["ccard", "committee", "copper", "cpunish", "scotland", "stackloss", "danish_data"]
HIDDEN = 0.2


def load(name):
    """The numeric columns that vary, without years as labels, and the rows that have values."""
    if name == "linnerud":
        table = np.hstack(datasets.load_linnerud(return_X_y=True))
    elif hasattr(datasets, f"load_{name}"):
        table = getattr(datasets, f"load_{name}")().data
    else:
        frame = getattr(statsmodels.datasets, name).load_pandas().data.select_dtypes("number")
        labels = ["YEAR", "year", "quarter", "individual"]
        table = frame.drop(columns=labels, errors="ignore").to_numpy(float)
    table = table[:, np.isfinite(table).any(axis=0)]
    return table[np.isfinite(table).any(axis=1)][:, np.nanstd(table, axis=0) > 0]


def hide(table, seed):
    hidden = np.isfinite(table) & (np.random.default_rng(seed).random(table.shape) < HIDDEN)
    return np.where(hidden, np.nan, table), hidden


def error(filled, table, hidden):
    """The root mean square on the hidden cells, in standard deviations of each column."""
    return float(np.sqrt(np.mean(((filled - table) / np.nanstd(table, axis=0))[hidden] ** 2)))


def soft_impute(data):
    """The fills along a path of falling thresholds."""
    gaps = np.isnan(data)
    filled = np.nan_to_num(data)
    for threshold in np.linalg.norm(filled, 2) * np.geomspace(0.5, 0.002, 12):
        for _ in range(100):
            squares, v = np.linalg.eigh(filled.T @ filled)
            kept = np.maximum(1 - threshold / np.sqrt(np.maximum(squares, 1e-300)), 0)
            before, filled = filled, np.where(gaps, filled @ ((v * kept) @ v.T), data)
            if np.linalg.norm(filled - before) < 1e-4 * np.linalg.norm(filled):
                break
        yield filled


def rivals(table, seed):
    """Each one's error. SoftImpute and KNN are tuned on the hidden cells, which favours them."""
    data, hidden = hide(table, seed)
    mean, spread = np.nanmean(data, axis=0), np.nanstd(data, axis=0)
    spread[spread == 0] = 1
    standard = (data - mean) / spread
    fills = {
        "soft_impute": soft_impute(standard),
        "iterative": (IterativeImputer(random_state=0).fit_transform(x) for x in [standard]),
        "knn": (KNNImputer(n_neighbors=k).fit_transform(standard) for k in (3, 5, 10, 20)),
    }
    with warnings.catch_warnings(action="ignore"):  # that ten rounds did not converge
        return {
            name: min(error(mean + spread * filled, table, hidden) for filled in each)
            for name, each in fills.items()
        }
