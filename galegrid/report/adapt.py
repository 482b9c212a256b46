"""The report of `adapt`: where the money does most good."""

import pandas as pd

from galegrid.inputs.errors import pluralise
from galegrid.report.figures import draw_curve, embed_figure, new_figure
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, Table
from galegrid.report.rank import nothing_lost, ranking_cautions, ranking_chapter
from galegrid.report.words import assumptions_chapter, format_mean
from galegrid.results.estimates import Estimate, rounded
from galegrid.results.result import Result

_MEASURES = {
    "robust": "makes a corridor stronger",
    "redundant": "builds a second one beside it",
    "responsive": "mends it faster",
    "underground": "buries it",
}
_MILLION = 1e6


def page(result: Result) -> Page:
    summary, options = result.summary, result.adaptation.query("measure != 'none'")
    title, rest = summary["study"]["title"], assumptions_chapter(summary)
    rest = Chapter(rest.title, [_cost_table(result), *rest.blocks])
    if not result.metrics["ens_mwh"].mean:
        return Page(title, [nothing_lost(result)], [], [rest], ranking_cautions(result))
    placeholders = summary["costs"]["placeholders"]
    warning = (
        f"{len(placeholders)} of the cost figures are placeholders. Set your own in [costs] before "
        "you rely on any sum of money or ratio here."
    )
    return Page(
        title=title,
        answer=[_mix_sentence(result), *_best_sentence(options, summary["trials"])],
        headlines=_headlines(result),
        cautions=[*([warning] if placeholders else []), *ranking_cautions(result)],
        chapters=[
            *([Chapter("The mix", _mix_blocks(result))] if len(result.mix) else []),
            Chapter("Each measure on the top corridors", _option_blocks(result, options)),
            ranking_chapter(result),
            rest,
        ],
    )


def _mix(result: Result, name: str) -> Estimate:
    estimate: Estimate = result.summary["mix"][name]
    return estimate


def _unit(result: Result) -> str:
    return f"{result.summary['costs']['currency']} million"


def _money(result: Result, amount: float) -> str:
    return f"{result.summary['costs']['currency']}{rounded(amount / _MILLION)} million"


def _mix_sentence(result: Result) -> str:
    budget = result.summary["costs"]["budget"]
    within = "" if budget is None else f" within {_money(result, budget)}"
    if result.mix.empty:
        return f"At these costs, no measure{within} was shown to return more than it costs."
    return (
        f"The best mix found{within} is {pluralise(len(result.mix), 'measure')} for "
        f"{_money(result, result.summary['mix']['cost'])}. On fresh trials it spares "
        f"{_mix(result, 'saved_percent')}% of the energy lost, and returns "
        f"{_mix(result, 'benefit_cost_ratio')} times its cost."
    )


def _best_sentence(options: pd.DataFrame, trials: int) -> list[str]:
    fewest = options.query("measure != 'crews' and saved_mwh > 0")
    fewest = fewest[fewest["top"] == fewest["top"].min()]
    best = fewest.loc[fewest.groupby("peak_ms")["saved_mwh"].idxmax()]
    parts = [
        f"{row.measure} at {row.peak_ms:.0f} m/s "
        f"({format_mean(row.saved_percent, row.saved_percent_se, trials)}%)"
        for row in best.itertuples()
    ]
    if not parts:
        return []
    top = pluralise(best["top"].iloc[0], "corridor")
    return [f"Costs aside, on the top {top} the measure that spares most is {'; '.join(parts)}."]


def _headlines(result: Result) -> list[Headline]:
    usual = Headline("Energy not supplied today", str(_mix(result, "unadapted_mwh")), "MWh a storm")
    if result.mix.empty:
        return [usual]
    return [
        usual,
        Headline("Spared by the mix", str(_mix(result, "saved_mwh")), "MWh a storm"),
        Headline("Present cost", _money(result, result.summary["mix"]["cost"])),
        Headline("Benefit for cost", str(_mix(result, "benefit_cost_ratio"))),
    ]


def _mix_blocks(result: Result) -> list[Block]:
    rows = [
        (
            row.measure,
            row.corridor or pluralise(row.crews, "crew"),
            rounded(row.overhead_km) if row.corridor else "",
            rounded(row.cost / _MILLION),
        )
        for row in result.mix.itertuples()
    ]
    header = ("Measure", "Where", "Length (km)", f"Present cost ({_unit(result)})")
    fresh, chosen = (
        _mix(result, n).scaled(1 / _MILLION) for n in ("benefit", "benefit_when_chosen")
    )
    return [
        Table(header, rows, "In the order chosen. A study can include mix.toml.", text_columns=2),
        f"Its present benefit is {fresh} ({_unit(result)}) on fresh trials, against {chosen} on "
        "those that chose it. It was built a step at a time, so a better mix may exist.",
    ]


def _option_blocks(result: Result, options: pd.DataFrame) -> list[Block]:
    blocks: list[Block] = []
    if len(built := options.query("measure != 'crews'")):
        meanings = "; ".join(f"{name} {_MEASURES[name]}" for name in built["measure"].unique())
        blocks += [f"{meanings.capitalize()}.", _curves(built, result.summary["trials"])]
    for peak_ms, at_peak in options.groupby("peak_ms"):
        blocks.append(_option_table(result, at_peak, peak_ms))
    if len(result.storms) > 1:
        blocks.append("A row's benefit counts storms of its own strength. The mix's counts all.")
    return blocks


def _option_table(result: Result, options: pd.DataFrame, peak_ms: float) -> Table:
    trials = result.summary["trials"]
    rows = [
        (
            f"{row.top} more crews" if row.measure == "crews" else f"{row.measure}, top {row.top}",
            format_mean(row.saved_percent, row.saved_percent_se, trials),
            rounded(row.cost / _MILLION),
            format_mean(row.benefit_cost_ratio, row.benefit_cost_ratio_se, trials),
        )
        for row in options.itertuples()
    ]
    header = (f"At {peak_ms:.0f} m/s", "Spared (%)", f"Cost ({_unit(result)})", "Benefit for cost")
    return Table(header, rows)


def _curves(options: pd.DataFrame, trials: int) -> Picture:
    strengths = list(options.groupby("peak_ms"))
    columns = min(len(strengths), 3)
    figure = new_figure(height_in=0.6 + 3 * -(-len(strengths) // columns))
    panes = figure.subplots(-(-len(strengths) // columns), columns, sharey=True, squeeze=False)
    for axes in panes.ravel()[len(strengths) :]:
        axes.set_axis_off()
    for axes, (peak_ms, at_peak) in zip(panes.ravel(), strengths, strict=False):
        for measure, rows in at_peak.groupby("measure", sort=False):
            spared = rows["saved_percent"], rows["saved_percent_se"]
            draw_curve(
                axes, rows["top"], *spared, list(_MEASURES).index(measure), measure, trials=trials
            )
        axes.set(title=f"Peak gust {peak_ms:.0f} m/s", xlabel="Top corridors treated")
        axes.locator_params(axis="x", integer=True)
    for axes in panes[:, 0]:
        axes.set_ylabel("Lost energy spared (%)")
    figure.legend(*panes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return embed_figure(figure, "With 95% intervals, on trials that played no part in the ranking.")


def _cost_table(result: Result) -> Table:
    costs = result.summary["costs"]
    rows = [
        (
            name,
            "placeholder" if name in costs["placeholders"] else "from the study",
            ", ".join(rounded(each, 6) for each in (value if isinstance(value, list) else [value])),
        )
        for name, value in costs.items()
        if name not in ("placeholders", "currency") and value is not None
    ]
    return Table(("In [costs]", "Source", f"Value ({costs['currency']} where money)"), rows, "", 2)
