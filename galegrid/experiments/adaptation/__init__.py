"""The commands `rank` and `adapt`: which corridors to strengthen, how, and at what cost.

Start with `rank.py`, which orders the corridors by the loss that they cause. `adapt.py` builds on
that ranking: it tries measures on the top corridors, prices them with `costs.py`, and chooses a mix
for a budget with `portfolio.py`. docs/models/adaptation.md describes the method for users.
"""
