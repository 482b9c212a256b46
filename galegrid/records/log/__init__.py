"""Reading and cleaning an outage log, and grouping its outages into events.

Start with `read_log` in `reader.py`. It takes the user's `LogOptions`, finds the columns and times,
and accounts for every row in `RowCounts`. `event_groups.py` then forms events. Times are held as
hours since 1970, and `clock.py` converts them.
"""
