"""Scikit-learn estimators that are not plain arrays. They are stored with skops, which builds only listed types."""

import base64
import io
import warnings
import zipfile
from functools import cached_property
from importlib import import_module
from importlib.metadata import version
from typing import Any

import msgspec
import numpy as np

from simsched.core.errors import SimschedError, listing, quoted, warn

_MOST_BYTES = 2**30
# Modules that we trust beyond those that skops does. They define parts of estimators, and none of them touches a file.
_CLASSES_OF = (
    "scipy.interpolate._bsplines",
    "sklearn._loss",
    "sklearn.calibration",
    "sklearn.ensemble._hist_gradient_boosting",
    "sklearn.gaussian_process",
    "sklearn.metrics._dist_metrics",
    "sklearn.metrics._scorer",
    "sklearn.model_selection._search_successive_halving",
    "sklearn.model_selection._split",
    "sklearn.multiclass",
    "sklearn.neighbors._ball_tree",
    "sklearn.neighbors._kd_tree",
    "sklearn.neural_network._stochastic_optimizers",
    "sklearn.tree._tree",
    "sklearn.utils._bunch",
    "sklearn.utils._metadata_requests",
)
_FUNCTIONS_OF = (
    "sklearn.feature_selection._mutual_info",
    "sklearn.feature_selection._univariate_selection",
    "sklearn.metrics._classification",
    "sklearn.metrics._ranking",
)
_NAMES = ("numpy.dtype", "scipy._lib.array_api_compat.numpy._aliases.asarray")


def _is_inert(name: str) -> bool:
    """Whether a type is safe to build. It is judged by where it is defined, not by a module that merely imports it."""
    module, _, attribute = name.rpartition(".")
    if not _within(module, _CLASSES_OF + _FUNCTIONS_OF):
        return name in _NAMES
    try:
        found = getattr(import_module(module), attribute)
    except (ImportError, AttributeError):
        return True  # It is from another version of scikit-learn, so it cannot be built, and loading says so.
    home = getattr(found, "__module__", None) or ""
    return _within(home, _CLASSES_OF if isinstance(found, type) else _FUNCTIONS_OF)


def _within(module: str, packages: tuple[str, ...]) -> bool:
    return "tests" not in module.split(".") and any(f"{module}.".startswith(f"{one}.") for one in packages)


def _winners(fitted: Any) -> Any:
    """Replaces each parameter search by its best estimator. Its scorers may be the user's code, which is not stored."""
    if hasattr(fitted, "best_estimator_"):
        return _winners(fitted.best_estimator_)
    if isinstance(getattr(fitted, "steps", None), list):
        fitted.steps = [(name, _winners(step)) for name, step in fitted.steps]
    return fitted


def seeded(estimator: Any, seed: int) -> Any:
    """Returns a copy of a user's estimator in which every `random_state` that they left unset is `seed`."""
    from sklearn.base import clone

    try:
        copy = clone(estimator)
    except (TypeError, RuntimeError):
        raise SimschedError(
            f"{quoted(estimator)} is not a learner. Give a name from `simsched list`, or an instance of a scikit-learn "
            "classifier, such as RandomForestClassifier()."
        ) from None
    unset = (name for name, value in copy.get_params().items() if name.endswith("random_state") and value is None)
    return copy.set_params(**dict.fromkeys(unset, seed % 2**32))  # scikit-learn takes no larger seed


def class_chances(estimator: Any, x: np.ndarray) -> np.ndarray:
    """Returns each row's chance of each class, from whichever kind of prediction the estimator makes."""
    if hasattr(estimator, "predict_proba"):
        return np.asarray(estimator.predict_proba(x))
    if hasattr(estimator, "decision_function"):
        return chances_from_margins(estimator.decision_function(x).reshape(len(x), -1))
    return (estimator.predict(x)[:, None] == estimator.classes_).astype(float)


def chances_from_margins(margins: np.ndarray) -> np.ndarray:
    """Turns a decision function's values into chances, by a softmax."""
    if margins.shape[1] == 1:
        margins = np.column_stack([np.zeros(len(margins)), margins])
    odds = np.exp(margins - margins.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


class Estimator(msgspec.Struct, frozen=True, dict=True, tag="estimator", forbid_unknown_fields=True):
    """A fitted estimator as a model file stores it."""

    classes: tuple[int, ...]
    width: int  # the number of its inputs
    scikit_learn: str  # the version that trained it
    archive: str

    @classmethod
    def of(cls, fitted: Any, width: int) -> "Estimator":
        import skops.io

        fitted = _winners(fitted)
        archive = base64.b64encode(skops.io.dumps(fitted, compression=zipfile.ZIP_DEFLATED)).decode()
        stored = cls(tuple(np.asarray(fitted.classes_).tolist()), width, version("scikit-learn"), archive)
        stored.__dict__["live"] = fitted  # so that even a kind that cannot be loaded again works in this process
        return stored

    def chances(self, x: np.ndarray) -> np.ndarray:
        return class_chances(self.live, x)

    def require_loadable(self) -> list[str]:
        """Refuses an archive that could run code or fill the memory. Returns the types that loading must build."""
        import skops.io

        data = base64.b64decode(self.archive)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise SimschedError("the model's classifier unpacks to more than 1 GB. Train a smaller one.")
        types = skops.io.get_untrusted_types(data=data)
        if foreign := [name for name in types if not _is_inert(name)]:
            raise SimschedError(
                f"the classifier holds {listing(foreign)}, and loading that could run code. "
                "Use a classifier from scikit-learn itself, or use this model without saving it."
            )
        return types

    @cached_property
    def live(self) -> Any:
        import skops.io

        installed = version("scikit-learn")
        mismatch = f"the model was trained with scikit-learn {self.scikit_learn}, and this is {installed}"
        try:
            with warnings.catch_warnings(action="ignore"):
                estimator = skops.io.loads(base64.b64decode(self.archive), trusted=self.require_loadable())
                if class_chances(estimator, np.zeros((1, self.width))).shape != (1, len(self.classes)):
                    raise ValueError("it gives the wrong number of classes")
        except SimschedError:
            raise
        except Exception as error:  # skops and scikit-learn fail in many ways on a foreign or damaged archive
            cause = (
                f"{mismatch}. Install that version" if installed != self.scikit_learn else "it is damaged. Restore it"
            )
            raise SimschedError(f"the classifier does not load ({error}): {cause}, or train it again.") from None
        if installed != self.scikit_learn:
            warn(f"{mismatch}. Its choices may differ; train it again to be sure.")
        return estimator
