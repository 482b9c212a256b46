"""The keys of each command's `summary.json`, as types that the command and its page share.

A command builds its summary with one of these types, and its page reads the same type, so mypy
finds a misspelt or missing key on either side. JSON has no NaN or infinity and stores them as null,
so a number that may be one of those is typed `float | None`.
"""
