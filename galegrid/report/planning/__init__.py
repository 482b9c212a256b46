"""The report pages of `crews`, `exercise`, `compare` and `calibrate`.

Start with the function `page` in the file that is named for the command. `counts` holds the charts
and tables of `crews`. `slider` and `situation` hold the map and figures of an exercise, which the
page of `crews` shows too. `target` puts the restoration target into words for both.
"""
