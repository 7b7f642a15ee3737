"""Predicting the class of a sample."""

from skprot.classification._binda import BinDAClassifier
from skprot.classification._mahalanobis import MahalanobisClassifier
from skprot.classification._mahalanobis_knn import MahalanobisKNNClassifier
from skprot.classification._profile import ProfileClassifier

__all__ = [
    "BinDAClassifier",
    "MahalanobisClassifier",
    "MahalanobisKNNClassifier",
    "ProfileClassifier",
]
