"""Run by ``releases.record`` in a folder that holds the code of a release."""

import json
import sys
from pathlib import Path

import joblib

import skprot
from tests.release import model_files, models, surface


def require_released_code(version):
    """Without this, today's code could be compared with itself and always pass."""
    for name, module in sys.modules.copy().items():
        if name.partition(".")[0] == "skprot" and Path.cwd() not in Path(module.__file__).parents:
            sys.exit(f"{name} came from {module.__file__}, which is not the released code.")
    if skprot.__version__ != version:
        sys.exit(f"The commit holds version {skprot.__version__}, not {version}.")


def one_entry_to_a_line(described):
    sections = [
        f"{json.dumps(section)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in described.items()
    ]
    return "{\n" + ",\n".join(sections) + "\n}\n"


def main(version):
    require_released_code(version)
    Path("surface.json").write_text(one_entry_to_a_line(surface.describe(version)), "utf-8")
    saved = {name: models.save(models.fitted(name)) for name in models.names(version)}
    joblib.dump(saved, "saved.joblib")
    for name in model_files.names(version):
        model_files.record(name, Path("model files", name))
    require_released_code(version)


if __name__ == "__main__":
    main(sys.argv[1])
