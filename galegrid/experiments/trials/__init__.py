"""The one way to execute trials: in this process, on local workers or on a Dask cluster.

Start at `runner.py`. It cuts the trials into batches (`batch.py`), has workers run them
(`workers.py`), and saves each batch as it finishes (`journal.py`).
"""
