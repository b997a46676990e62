"""From a config to a folder for an archive: python pipelines/publish.py STUDY METADATA FOLDER"""

import argparse
import sys

import fracsweep as fs
from fracsweep.cli import main

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("study", help="a study file")
parser.add_argument("metadata", help="title, description, creators and license, as YAML")
parser.add_argument("folder", help="the new folder; the store is kept beside it")
arguments = parser.parse_args()

store = f"{arguments.folder.rstrip('/')}.zarr"
try:
    fs.run(arguments.study, out=store)
    fs.publish(store, arguments.folder, arguments.metadata)
except (fs.InputError, fs.StoreError) as error:
    sys.exit(f"error: {error}")
sys.exit(main(["verify", arguments.folder, "--recompute", "3"]))
