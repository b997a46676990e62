import json

import pytest
import zarr


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:Object at")
def test_the_root_document_is_what_zarr_would_consolidate(store):
    ours = (store / "zarr.json").read_bytes()
    zarr.consolidate_metadata(store)
    assert json.loads(ours) == json.loads((store / "zarr.json").read_bytes())
