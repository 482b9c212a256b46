"""The `rod-2020` preset of the `aft` repair model, from Table 3 of Rød et al. (2020).

The fit is to 73 reports by Norwegian grid companies on four storms, and the time that it predicts
is the mean outage of a company's customers. Each covariate's first level is its baseline. The table
does not name the baseline county, so it is taken to be Troms, the lowest-numbered county that the
text says is in the data. Levels that the fit omitted or never met are absent. The intercept is the
table's 4.675, not the 3.552 that the text quotes for it.
"""

from typing import Any

NORWAY: dict[str, Any] = {
    "intercept": 4.675124,
    "shape": 3.66792,
    "theta": 0.7663048,
    "effects": {
        "event": {"Hilde": 0.0, "Tor": 1.028046, "Ivar": 0.2861738, "Nina": 0.83674},
        "location": {
            "city": 0.0,
            "urban": -1.53093,
            "countryside": -0.7558757,
            "urban+countryside": -0.8686251,
            "city+countryside": -1.648443,
            "city+urban+countryside": -0.6629752,
        },
        "county": {
            "Troms": 0.0,
            "Nord-Trøndelag": -2.215043,
            "Sør-Trøndelag": -3.647929,
            "Møre og Romsdal": -3.04726,
            "Sogn og Fjordane": -3.270747,
            "Hordaland": -2.861533,
            "Rogaland": -2.414826,
            "Telemark": -2.613753,
            "Buskerud": -4.209499,
            "Oppland": -4.392309,
            "Oppland+Hedmark": -4.360538,
            "Hordaland+Rogaland": -2.555203,
            "Vest-Agder+Øst-Agder": -3.281713,
        },
        # Keyed by the paper's codes, since two of them (9 and 18) have the same description.
        "natural_condition": {
            "1": 0.0,
            "2": -1.497308,
            "6": 0.0029784,
            "9": -0.6075864,
            "10": -0.0465679,
            "11": 1.77619,
            "12": -0.6970775,
            "13": -1.231593,
            "14": -0.0729835,
            "15": 0.245784,
            "16": 0.6299441,
            "17": 0.1059363,
            "18": -0.2882191,
            "19": -1.02575,
            "21": 0.0220111,
            "22": -2.753224,
            "24": 0.6753564,
            "26": -0.2486999,
        },
        "regional_grid_failed": {"no": 0.0, "yes": -0.5960308},
        "station_failed": {"no": 0.0, "yes": -0.4786911},
        "communication": {"poor": 0.0, "sufficient": -1.20731, "good": -1.12274},
        "control_system_failed": {"no": 0.0, "yes": 0.5230183},
        "exercises": {"no": 0.0, "yes": 0.8454695},
        "tree_fall_percent": 0.0023817,
    },
}
