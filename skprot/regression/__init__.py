"""Predicting a quantity, or the risk of an event."""

from skprot.regression._profile_regressor import ProfileRegressor
from skprot.regression._profile_survival import ProfileSurvival

__all__ = ["ProfileRegressor", "ProfileSurvival"]
