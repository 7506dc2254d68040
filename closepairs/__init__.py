"""Do events that are close in time also lie close in space?

    study = closepairs.load_study("imd")
    results = closepairs.run_tests(study, closepairs.Settings(where=["type=B"], delta_km=50, tau_days=30))

These are the objects of the package `analysis`, under a name that no script of yours is likely to have.
"""

from importlib.metadata import version as _version
from typing import TYPE_CHECKING

from closepairs._siblings import import_siblings as _import_siblings

_import_siblings()

import analysis as _analysis  # noqa: E402  (only now is it sure to be ours)

__version__: str = _version("closepairs")

if TYPE_CHECKING:
    from analysis import *  # noqa: F403
else:
    __all__ = list(_analysis.__all__)

    def __getattr__(name: str) -> object:
        if name in __all__:
            return getattr(_analysis, name)
        return _analysis.__getattr__(name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
