"""Balanced accuracy of ten-marker panels on four cohorts, beside scikit-learn's."""

import warnings

import numpy as np
import pandas as pd
from sklearn.feature_selection import RFE, SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.data import load
from skprot import MarkerPanelCV


def candidates(n_features):
    def logistic(*steps):
        imputer = SimpleImputer(strategy="median", keep_empty_features=True)
        return make_pipeline(imputer, StandardScaler(), *steps, LogisticRegression(max_iter=500))

    rfe = RFE(LogisticRegression(max_iter=200), n_features_to_select=10, step=0.04)
    return {
        "MarkerPanelCV": MarkerPanelCV(sizes=[10], random_state=0),
        "SelectKBest": logistic(SelectKBest(k=10)),
        "RFE": logistic(SelectKBest(k=min(500, n_features)), rfe),
        "all features": logistic(),
    }


def main():
    warnings.simplefilter("ignore")
    table, folds = {}, RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0)
    for cohort in ("alzheimer", "breast", "colorectal", "ovarian"):
        X, samples = load(f"cohorts/{cohort}")
        X = (np.log2(X[X > 0]) if cohort == "alzheimer" else X).to_numpy()
        table[cohort] = {
            name: cross_val_score(
                model, X, samples.group, cv=folds, scoring="balanced_accuracy"
            ).mean()
            for name, model in candidates(X.shape[1]).items()
        }
    print(pd.DataFrame(table).assign(mean=lambda t: t.mean(axis=1)).round(3).to_string())


if __name__ == "__main__":
    main()
