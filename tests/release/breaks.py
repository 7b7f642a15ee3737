"""Hold today's code against a release. Each check lists what broke, in words."""

import io

import joblib
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_equal
from sklearn.base import BaseEstimator, clone
from sklearn.utils import estimator_html_repr

from tests.release import model_files, models, surface
from tests.release.releases import CHANGED_DEFAULTS

# Room for a sum taken in another order, and no more.
ROUNDING = {"rtol": 1e-9, "atol": 1e-12}


def _gone(key, old, new):
    return [f"{name} is gone" for name in old if name not in new]


def _gone_or_reordered(key, old, new):
    kept, order = [name for name in old if name in new], [name for name in new if name in old]
    return _gone(key, old, new) + [f"the order {kept} is now {order}"] * (kept != order)


def _default(key, name, old, new):
    if new == CHANGED_DEFAULTS.get((key, name), old):
        return []
    return [f"the default of {name} was {old} and is now {new}"]


def _parse(signature):
    """Give each parameter's default, and those that can be passed by position and by name."""
    defaults = {part.partition("=")[0]: part.partition("=")[2] for part in signature}
    parts = list(defaults)
    star = next((place for place, part in enumerate(parts) if part[0] == "*"), len(parts))
    by_position = [part for part in parts[:star] if part != "/"]
    by_name = parts[parts.index("/") :] if "/" in parts else parts
    return {k: v for k, v in defaults.items() if k not in ("*", "/")}, by_position, by_name


def _signature(key, old, new):
    (old, old_places, old_named), (new, places, named) = _parse(old), _parse(new)
    found = _gone_or_reordered(key, list(old), list(new))
    if places[: len(old_places)] != old_places:
        found.append(f"the positional parameters {old_places} are now {places}")
    for name, default in new.items():
        if not default and name[0] != "*" and old.get(name, "new"):
            found.append(f"{name} is now required")
        elif old.get(name):
            found += _default(key, name, old[name], default)
        if name in old_named and name not in named:
            found.append(f"{name} can no longer be passed by name")
    return found


def _fields(key, old, new):
    if "tuple" in old:
        # One more field would break every line that unpacks it.
        return [f"the tuple {old['tuple']} is now {new}"] * (old != new)
    return _gone_or_reordered(key, old["dataclass"], next(iter(new.values()), []))


def _flags(key, old, new):
    found = _gone(key, old, new)
    for flag, now in new.items():
        was = old.get(flag, {})
        if now.get("required") and not was.get("required"):
            found.append(f"{flag} is now required")
        if flag not in old:
            continue
        found += _default(key, flag, was.get("default", "None"), now.get("default", "None"))
        if was.get("name") != now.get("name"):
            found.append(f"{flag} was {was.get('name')} and is now {now.get('name')}")
        wider = {None: ["?", "+", "*"], "+": ["*"]}.get(was.get("nargs"), [])
        if now.get("nargs") not in [was.get("nargs"), *wider]:
            found.append(f"{flag} takes another number of values")
        if "choices" in now:
            lost = _gone(key, was.get("choices", ["free text"]), now["choices"])
            found += [f"{flag} {text}" for text in lost]
    return found


RULES = {
    "names": _gone,
    "signatures": _signature,
    "fields": _fields,
    "flags": _flags,
    "attributes": _gone,
    "model columns": _gone_or_reordered,
    "function columns": _gone_or_reordered,
    "markers.csv": _gone_or_reordered,
    "panel.csv": _gone_or_reordered,
    "predictions.csv": _gone_or_reordered,
}


def in_surface(section, entries):
    """Measure again what one section of a snapshot holds."""
    found = []
    for key, old in entries.items():
        try:
            new = surface.SECTIONS[section](key)
        except Exception as error:
            found.append(f"{key}: is gone or fails, with {error!r}")
        else:
            found += [f"{key}: {text}" for text in RULES[section](key, old, new)]
    return found


def _assert_same(new, old, may_grow):
    if isinstance(old, pd.DataFrame):
        new = new.loc[:, new.columns.isin(old.columns)] if may_grow else new
        pd.testing.assert_frame_equal(new, old, **ROUNDING)
    elif isinstance(old, pd.Series):
        pd.testing.assert_series_equal(new, old, **ROUNDING)
    elif isinstance(old, dict):
        for key in old:
            _assert_same(new[key], old[key], may_grow)
    elif isinstance(old, list):
        for new_part, old_part in zip(new, old, strict=True):
            _assert_same(new_part, old_part, may_grow)
    else:
        assert_equal(np.shape(new), np.shape(old))
        if np.asarray(old).dtype.kind == "f":
            assert_allclose(new, old, **ROUNDING)
        else:
            assert_equal(new, old)


def in_saved_model(case, answers):
    """Open what ``models.save`` gave, and use it in every way."""
    try:
        model = joblib.load(io.BytesIO(case.model))
    except Exception as error:
        return [f"open: {error!r}"]

    def check_answer(question):
        # A table of evidence may gain columns; what goes on to the next step may not.
        may_grow = "transform" not in question
        _assert_same(models.answer(model, question, case.X_new), answers[question], may_grow)

    def refit():
        with models.cautions_allowed():
            again = clone(model).fit(case.X, case.y, **case.design)
            for question in answers:
                models.ask(again, question, case.X_new)

    uses = {"print": lambda: repr(model)}
    if isinstance(model, BaseEstimator):
        uses["print as HTML"] = lambda: estimator_html_repr(model)
        uses["clone"] = lambda: clone(model)
        uses["refit"] = refit
    uses |= {question: lambda question=question: check_answer(question) for question in answers}
    return _failures(uses)


def in_model_file(name, saved, scratch):
    """Use the model that ``model_files.record`` wrote into ``saved``, in Python and by command."""
    model = saved / "model.skops"

    def load_model():
        expected = np.load(saved / "probabilities.npy")
        _assert_same(model_files.probabilities(name, model), expected, may_grow=False)

    def predict():
        expected = pd.read_csv(saved / "predictions.csv")
        _assert_same(model_files.predict(name, model, scratch), expected, may_grow=True)

    return _failures({"load_model": load_model, "skprot predict": predict})


def _failures(uses):
    found = []
    for name, use in uses.items():
        try:
            use()
        except Exception as error:
            found.append(f"{name}: {type(error).__name__}: {error}")
    return found
