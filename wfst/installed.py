"""The data files of other packages, from which the English models come."""

import importlib.util
from pathlib import Path

from wfst.errors import WfstError


def package_folder(package: str, extra: str) -> Path:
    # Only the package's data files are used, so it is found and not imported.
    found = importlib.util.find_spec(package)
    if found is None or found.origin is None:
        raise WfstError(
            f"the English model is not installed. Install it with: pip install 'ktss-wfst[{extra}]'"
        )
    return Path(found.origin).parent


def cmudict_path(extra: str) -> Path:
    return package_folder("pocketsphinx", extra) / "model" / "en-us" / "cmudict-en-us.dict"
