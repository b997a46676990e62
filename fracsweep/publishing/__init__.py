"""Turn a finished store into a folder for an archive, and check such a folder."""
