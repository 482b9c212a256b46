"""The benchmarks behind docs/performance.md, one in each module.

Run them with `make bench`. Start reading at `transmission.py`, which shows the usual pattern: it
times galegrid beside a baseline (a straightforward method) and a floor (the work that galegrid's
design cannot avoid).
"""
