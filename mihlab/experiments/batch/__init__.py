"""Many independent jobs, on this machine's cores or on a Dask cluster, resumed after a stop."""

from mihlab.experiments.batch.engine import Batch, Failure, Watcher, open_batch

__all__ = ["Batch", "Failure", "Watcher", "open_batch"]
