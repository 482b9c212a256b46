"""Learning from a utility's own outage records.

There are four commands, and each is a good place to start reading:

    events.py             `find_events` groups a log's outages into events.
    fit/fit.py            `fit_records` fits fragility, restoration and repair models.
    recovery/recovery.py  `fit_recovery` finds which covariates lengthen recovery.
    replay/replay.py      `replay` puts a real storm's faults through the twin's crews.

They share `log/`, which reads and cleans a log; `weibull_aft.py`, the survival model; and
`model_file.py`, which stores what was fitted.
"""
