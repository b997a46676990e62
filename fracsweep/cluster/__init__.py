"""Get, check and keep the workers of a run."""
