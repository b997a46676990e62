"""`fs.run` and `fs.plan`."""

import logging
import warnings
from typing import TYPE_CHECKING, Any

from fracsweep import store
from fracsweep.config.compose import Study, compose
from fracsweep.config.request import Request, Source
from fracsweep.errors import StoreError
from fracsweep.measures import Toolkit
from fracsweep.sweep.driver import execute
from fracsweep.sweep.planning import Plan, make_plan

if TYPE_CHECKING:
    import xarray as xr

log = logging.getLogger(__name__)


def _study(file: Source, settings: dict[str, Any]) -> Study:
    toolkit = Toolkit.of(settings.pop("plugins", None) or ())
    folder, name = settings.pop("config_dir", None), settings.pop("config_name", None)
    return compose(Request(file, settings, folder, name), toolkit)


def plan(file: Source = None, **settings: Any) -> Plan:
    """What `run` would do with the same arguments, and its cost. It computes and writes nothing."""
    study = _study(file, settings)
    return make_plan(study, store.Files(study.out), None, deep=False)


def run(file: Source = None, *, client: Any = None, **settings: Any) -> "xr.Dataset":
    """Compute what the store at `out` lacks, and return it opened.

    `file` is a study file or a dict, and `settings` are config keys that override it, as in
    `run(alpha=[1.2, 1.5], h=0.1, cluster={"workers": 2})`. `scheme` and `measures` take your own
    classes and functions. `plugins`, `config_dir` and `config_name` are as on the command line.
    `client` is a Dask client to use in place of `cluster`. Failed cases give a warning, or a
    `StoreError` under `fail_fast`.
    """
    study = _study(file, settings)
    result = execute(study, client)
    for caution in result.plan.cautions():
        log.warning(caution)
    if failed := result.failed:
        message = f"{len(failed)} failed; the first is {failed[0]}: {failed[0].reason}"
        if study["fail_fast"]:
            raise StoreError(message)
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return store.open(study.out, check=False)
