"""Lost load: how much demand a damaged grid fails to serve.

Start at `losses.py`, whose `Supply` protocol is all that a trial sees. `meshed/` implements it for
transmission grids and `radial/` for distribution feeders, and `factory.py` chooses between them.
`pandapower_check.py` gives the independent answers that a run is audited against.
"""
