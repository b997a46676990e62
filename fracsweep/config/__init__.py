"""Files, overrides and axes → a study. The only layer that knows Hydra."""
