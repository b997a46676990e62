"""A store as an xarray Dataset."""

import json
import warnings
from typing import TYPE_CHECKING, Any

from fracsweep.errors import StoreError
from fracsweep.store.audit import audit
from fracsweep.store.files import Files, Location
from fracsweep.store.manifest import Manifest, check_format
from fracsweep.store.schema import VARIABLES

if TYPE_CHECKING:
    import xarray as xr


def open_dataset(store: Location, *, chunks: Any = "auto", check: bool = True) -> "xr.Dataset":
    """Open a store, or a published zip of one.

    The tables over `case` are read at once. The arrays over cells, walkers and path steps stay
    lazy, with one Dask chunk for each stored one; `chunks=None` keeps them lazy without Dask.

    A deleted chunk reads as NaN, which `mean` and its like skip. So on a local disk `check` looks
    for missing files first, and warns.
    """
    import xarray as xr
    import zarr

    files = Files(store)
    root = files.read("zarr.json")
    try:
        version = json.loads(root or b"")["attributes"]["format_version"]
    except (ValueError, KeyError, TypeError):
        Manifest.load(files)
        raise _damaged(files) from None
    check_format(version, files)
    if check and files.local and (manifest := Manifest.find(files)):
        for damage in audit(files, manifest, deep=False).damage[:1]:
            message = f"{files.name} is damaged: {damage}; run the study again to mend it"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    source: Any = zarr.storage.ZipStore(files.url, mode="r") if files.zipped else files.url
    try:
        dataset = xr.open_zarr(source, chunks=None, consolidated=True)
        for name, variable in dataset.variables.items():
            if name in VARIABLES and VARIABLES[str(name)].bulk:
                continue
            variable.load()
    except Exception as error:  # zarr's codecs raise several types
        raise _damaged(files) from error
    text = [v.name for v in VARIABLES.values() if v.dtype == "str"]
    dataset = dataset.assign({name: dataset[name].variable.astype(object) for name in text})
    if chunks is None:
        return dataset
    lazy = {
        name: variable.chunk(variable.encoding["preferred_chunks"] if chunks == "auto" else chunks)
        for name, variable in dataset.variables.items()
        if name in VARIABLES and VARIABLES[str(name)].bulk and variable.size
    }
    return dataset.assign(lazy)


def _damaged(files: Files) -> StoreError:
    return StoreError(
        f"{files.name} is damaged or only just begun; `fracsweep verify` says which, and running "
        "the study again mends it"
    )
