"""Config → cases → tasks → Dask. The only layer that knows Hydra and Dask."""
