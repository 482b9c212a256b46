import numpy as np
import pandas as pd


def outages(starts, ends, customers=1.0):
    """As the log's reader gives them."""
    table = pd.DataFrame({"start_hour": starts, "end_hour": ends, "customers": customers})
    return table.astype(np.float64).sort_values("start_hour", ignore_index=True)
