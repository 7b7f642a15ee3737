"""Vetting a skops archive from a stranger, before skops builds anything from it.

skops' own list cannot be narrowed: it trusts every scikit-learn estimator, NumPy's and SciPy's
ufuncs and random states, and it takes sizes at their word. So this reads the archive's description
first, and accepts only the pairs of loader and type that a model of skprot is made of.
"""

import math
from io import BytesIO
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

import skprot

SIZE_LIMIT = 2**28
# Parsed, each item of the description takes far more memory than its few characters.
_MOST_ITEMS = 2**23
_MOST_MEMBERS = 5000
_DEEPEST = 60
_ARRAY_KINDS = "biufU"
_SCALARS = ["bool", "bool_", "str_", "float16", "float32", "float64", "longlong", "ulonglong"]
_SCALARS += [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_NUMPY = {f"numpy.{name}" for name in _SCALARS}
_HEADERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}


class Refusal(ValueError):
    """The archive is readable, but is not accepted. The message continues its name."""


def allowed_types() -> dict[str, set[str]]:
    """Give the types that each of skops' loaders may build."""
    public = [getattr(skprot, name) for name in skprot.__all__]
    estimators = [c for c in public if isinstance(c, type) and issubclass(c, BaseEstimator)]
    return {
        "ObjectNode": {f"{c.__module__}.{c.__name__}" for c in [Pipeline, *estimators]},
        "DictNode": {"builtins.dict"},
        "ListNode": {"builtins.list"},
        "TupleNode": {"builtins.tuple"},
        "SetNode": {"builtins.set"},
        "JsonNode": {"builtins.str"},
        "NdArrayNode": {"numpy.ndarray", *_NUMPY},
        # Only as the types of a dict's keys.
        "TypeNode": {f"builtins.{name}" for name in ("str", "int", "float", "bool")} | _NUMPY,
    }


def unpack(content: bytes) -> bytes:
    """Copy an archive without compression, if it unpacks to no more than a model needs.

    A plain read inflates a member whole before it looks at the stated size. These stop there, and
    skops then reads the copy: the very bytes that were vetted.
    """
    with ZipFile(BytesIO(content)) as archive, ZipFile(copy := BytesIO(), "w") as target:
        members = archive.infolist()
        if len(members) > _MOST_MEMBERS or sum(member.file_size for member in members) > SIZE_LIMIT:
            raise too_large()
        for member in {member.filename: member for member in members}.values():
            if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
                raise Refusal("is compressed in an unusual way. Save it without compression.")
            with archive.open(member) as stream:
                unpacked = stream.read(member.file_size + 1)
            if member.filename == "schema.json" and sum(map(unpacked.count, b",[{")) > _MOST_ITEMS:
                raise too_large()
            target.writestr(member.filename, unpacked)
    return copy.getvalue()


def too_large() -> Refusal:
    return Refusal(f"is larger than a model can be ({SIZE_LIMIT // 2**20} MiB, unpacked).")


def vet(schema: dict[str, Any], archive: ZipFile) -> None:
    """Refuse any part that is not on the list, and arrays that are not what they claim."""
    allowed, budget = allowed_types(), SIZE_LIMIT
    seen: dict[Any, dict[str, Any]] = {}
    pending = [(schema, 0, False)]
    while pending:
        node, depth, is_key = pending.pop()
        loader, name = node["__loader__"], f"{node['__module__']}.{node['__class__']}"
        if is_key and loader not in ("ListNode", "TypeNode"):
            raise ValueError("a dict's keys have no types")
        if name not in allowed.get(loader, ()) or (loader == "TypeNode" and not is_key):
            raise Refusal(
                f"holds {name[:80]!r}, and is not loaded. A model may hold only skprot's "
                "estimators, a Pipeline, arrays and plain values."
            )
        if depth > _DEEPEST:
            raise ValueError("nested too deeply")
        children = []
        if loader == "ObjectNode":
            children = [node["content"]]
        elif loader == "DictNode":
            children = list(node["content"].values())
            pending.append((node["key_types"], depth + 1, True))
        elif loader in ("ListNode", "TupleNode", "SetNode"):
            children = node["content"]
        elif loader == "NdArrayNode" and node["type"] == "json":
            children = [*node["content"], node["shape"]]
        elif loader == "NdArrayNode":
            budget -= _array_size(archive, node["file"], name == "numpy.ndarray")
            if budget < 0:
                raise too_large()
        # skops builds what shares an id once. A copy that differs could hide a much larger whole.
        first = seen.setdefault(node["__id__"], node)
        if first is not node and first != node:
            raise ValueError("two different parts share an id")
        pending += [(child, depth + 1, is_key) for child in children]


def _array_size(archive: ZipFile, member: str, may_be_many: bool) -> int:
    """Check an array's header against its length, as NumPy allocates what the header says."""
    size = archive.getinfo(member).file_size
    with archive.open(member) as stream:
        shape, _, dtype = _HEADERS[np.lib.format.read_magic(stream)](stream)
        stated = math.prod(shape) * dtype.itemsize
        if dtype.kind not in _ARRAY_KINDS:
            raise Refusal(
                "holds an array of something other than numbers or text, such as a pickle."
            )
        if stated != size - stream.tell() or (shape and not may_be_many):
            raise ValueError("an array is not of its stated size")
        if math.prod(max(length, 1) for length in shape) > SIZE_LIMIT:
            raise too_large()
    return size
