"""Grow today's grid into future ones, by the model of Fu et al. (2018).

Start with `grow.py`, which runs the steps in turn. `island.py`, `land.py` and `zones.py` prepare
today's grid and its map. `layout.py` places and links the new nodes, `edit_net.py` writes them into
the net, `uprating.py` raises its ratings, and `works.py` measures what was built. The model is
described in docs/models/growth.md.
"""
