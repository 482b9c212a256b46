"""Join a list of demand, of weights that share demand out, or of customers to a net."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from galegrid.arrays import FloatArray
from galegrid.inputs.errors import InputError, pluralise
from galegrid.inputs.tables import name_key
from galegrid.networks.columns import flags, numbers
from galegrid.networks.injections import add_loads
from galegrid.networks.joins.lists import Listed, locate
from galegrid.networks.readers.fields import DEMAND_NAMES
from galegrid.networks.topology import ac_islands

_WEIGHT = ("weight", "load_weight", "demand_weight", "share", "fraction", "population")
_CUSTOMERS = (
    *("customers", "customer_count", "num_customers", "n_customers", "no_of_customers"),
    *("number_of_customers", "connections"),
)


def join_loads(
    net: pandapowerNet, listed: Listed, total_mw: float | None, peak_mw: float | None
) -> list[str]:
    """`total_mw` is what the study says that the list adds up to; `peak_mw` is its series'."""
    table, fields = listed.table, listed.fields
    customers = fields.count(fields.find(*_CUSTOMERS))
    column = (
        fields.require("the demand", listed.column)
        if listed.column
        else fields.find(*DEMAND_NAMES, *_WEIGHT)
    )
    own_mw = _demand_mw(net).clip(min=0).sum()
    if column is None:
        column = fields.require("the demand, a weight or customers", DEMAND_NAMES[0], *_CUSTOMERS)
        if own_mw and not (listed.replace or total_mw):
            return _join_customers(net, listed, customers)

    weights = name_key(column) in map(name_key, (*_WEIGHT, *_CUSTOMERS))
    if weights:
        size = fields.amount(column, None, blank_ok=False)
        total_mw = total_mw or own_mw or peak_mw
    elif total_mw:  # Only the shares count, so yearly energy serves as well as power.
        size = table.numbers(column)
    else:
        size = fields.quantity(column, "MW", blank_ok=False)
    if (weights and not total_mw) or (total_mw and not size.sum() > 0):
        raise InputError(
            f"{table.where(column)} shares out demand, but there is none, or it adds up to zero. "
            "Give positive weights, and set grid.loads.total_mw or grid.demand.path."
        )
    demand_mw = size * (total_mw / size.sum() if total_mw else 1)
    island = ac_islands(net)
    bus, joined, far = locate(net, listed, np.bincount(island)[island] > 1, demand_mw, "MW")

    note = (
        f'Column "{column}" of {listed.name} gives {"the weights of " * weights}'
        f"{pluralise(joined.sum(), 'load')}, with {demand_mw[joined].sum():,.1f} MW."
    )
    if own_mw:
        replaces = weights or listed.replace
        note += f" They {'replace' if replaces else 'add to'} the grid's own {own_mw:,.1f} MW."
        if replaces:
            net["load"] = net.load[_demand_mw(net) < 0]
    reactive = np.nan_to_num(fields.signed(fields.find("q_mvar", "demand_mvar", "qd", "mvar")))
    rows = fields.frame(bus=bus, p_mw=demand_mw, q_mvar=reactive, customers=customers)
    add_loads(net, rows[joined])
    return [note, *listed.notes, *far, *fields.notes()]


def _join_customers(net: pandapowerNet, listed: Listed, customers: FloatArray) -> list[str]:
    """Customers are shared among the loads at their bus, in proportion to demand."""
    customers = np.nan_to_num(customers)
    demand_mw = pd.Series(_demand_mw(net).clip(min=0), net.load.index)
    loaded = net.load.bus[demand_mw > 0]
    bus, joined, far = locate(net, listed, net.bus.index.isin(loaded), customers, "customers")
    listed.table.refuse(
        joined & (customers > 0) & ~np.isin(bus, loaded),
        listed.table.require("the customers", *_CUSTOMERS),
        "are at a bus with no load; correct the bus, or add a column of demand",
    )
    at_bus = pd.Series(customers[joined]).groupby(bus[joined]).sum()
    share = demand_mw / demand_mw.groupby(net.load.bus).transform("sum")
    net["load"] = net.load.assign(customers=(net.load.bus.map(at_bus) * share).fillna(0))
    note = f"{listed.name} gives the loads {pluralise(round(at_bus.sum()), 'customer')}."
    return [note, *listed.notes, *far, *listed.fields.notes()]


def _demand_mw(net: pandapowerNet) -> FloatArray:
    live = flags(net.load, "in_service", True)
    live &= net.load.bus.isin(net.bus.index[flags(net.bus, "in_service", True)]).to_numpy()
    return np.asarray(numbers(net.load, "p_mw", 0) * numbers(net.load, "scaling", 1) * live)
