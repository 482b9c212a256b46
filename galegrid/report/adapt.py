"""The report of `adapt`: where the money does most good."""

import math

import pandas as pd

from galegrid.inputs.errors import pluralise
from galegrid.report.figures import draw_curve, embed_figure, new_figure
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, TextTable
from galegrid.report.rank import no_loss_answer, ranking_cautions, ranking_chapter
from galegrid.report.words import assumptions_chapter, format_mean
from galegrid.results.estimates import rounded
from galegrid.results.summaries.adaptation import AdaptSummary, CostsUsed
from galegrid.results.summaries.common import ResultOf

_MEASURES = {
    "robust": "strengthens a corridor",
    "redundant": "builds a second corridor beside it",
    "responsive": "repairs it faster",
    "underground": "buries it",
}
_MILLION = 1e6


def page(result: ResultOf[AdaptSummary]) -> Page:
    """Build the report, which leads with the best mix of measures that was found."""
    summary, options = result.summary, result.adaptation.query("measure != 'none'")
    title, shared = summary["study"]["title"], assumptions_chapter(summary)
    assumptions = Chapter(shared.title, [_cost_table(summary["costs"]), *shared.blocks])
    cautions = ranking_cautions(result)
    if not result.metrics["ens_mwh"].mean:
        return Page(title, [no_loss_answer(summary)], [], [assumptions], cautions)
    if placeholders := summary["costs"]["placeholders"]:
        warning = (
            f"The cost figures include {pluralise(len(placeholders), 'placeholder')}. Set your own "
            "in [costs] before you rely on any sum of money or ratio here."
        )
        cautions.insert(0, warning)
    answer = [_mix_sentence(result), *_best_measures(options, summary["trials"])]
    chapters = [_options_chapter(result, options), ranking_chapter(result), assumptions]
    if len(result.mix):
        chapters.insert(0, _mix_chapter(result))
    return Page(title, answer, _headlines(result), chapters, cautions)


def _money(costs: CostsUsed, amount: float) -> str:
    return f"{costs['currency']}{rounded(amount / _MILLION)} million"


def _mix_sentence(result: ResultOf[AdaptSummary]) -> str:
    mix, costs = result.summary["mix"], result.summary["costs"]
    within = "" if costs["budget"] is None else f" within {_money(costs, costs['budget'])}"
    if result.mix.empty:
        return (
            f"At these costs, no measure{within} was shown to return more than it costs. A measure "
            "counts only if its benefit is clear of sampling error."
        )
    return (
        f"The best mix found{within} is {pluralise(len(result.mix), 'measure')} for "
        f"{_money(costs, mix['cost'])}. In trials that played no part in choosing it, it avoids "
        f"{mix['saved_percent']}% of the energy not supplied, and returns "
        f"{mix['benefit_cost_ratio']} times its cost."
    )


def _best_measures(options: pd.DataFrame, trials: int) -> list[str]:
    """Name the measure that saves most at each storm strength, on the fewest corridors tried."""
    saving = options.query("measure != 'crews' and saved_mwh > 0")
    if saving.empty:
        return []
    top = saving["top"].min()
    best = saving[saving["top"] == top].groupby("peak_ms")["saved_mwh"].idxmax()
    each = "; ".join(
        f'"{row.measure}" in a {row.peak_ms:.0f} m/s storm ({_format_saved(row, trials)}%)'
        for row in saving.loc[best].itertuples()
    )
    where = f"on the top {pluralise(top, 'corridor')}"
    return [f"Costs aside, the measure with the largest estimated saving {where} is {each}."]


def _headlines(result: ResultOf[AdaptSummary]) -> list[Headline]:
    mix = result.summary["mix"]
    today = Headline(
        "Energy not supplied without measures", str(mix["unadapted_mwh"]), "MWh a storm"
    )
    if result.mix.empty:
        return [today]
    return [
        today,
        Headline("Avoided by the mix", str(mix["saved_mwh"]), "MWh a storm"),
        Headline("Present cost", _money(result.summary["costs"], mix["cost"])),
        Headline("Benefit-cost ratio", str(mix["benefit_cost_ratio"])),
    ]


def _mix_chapter(result: ResultOf[AdaptSummary]) -> Chapter:
    rows, mix, currency = [], result.summary["mix"], result.summary["costs"]["currency"]
    for row in result.mix.itertuples():
        where = row.corridor or pluralise(row.crews, "crew")
        km = rounded(row.overhead_km) if row.corridor else ""
        rows.append((row.measure, where, km, rounded(row.cost / _MILLION)))
    header = ("Measure", "Where", "Length (km)", f"Present cost ({currency} million)")
    caption = "The measures are in the order chosen. To apply them, include mix.toml in a study."
    benefit = (
        f"The mix's present benefit is {currency}{mix['benefit'].scaled(1 / _MILLION)} million in "
        f"fresh trials, against {currency}{mix['benefit_when_chosen'].scaled(1 / _MILLION)} "
        "million in those that chose it. It was built a step at a time, so a better mix may exist."
    )
    return Chapter("The mix", [TextTable(header, rows, caption, text_columns=2), benefit])


def _options_chapter(result: ResultOf[AdaptSummary], options: pd.DataFrame) -> Chapter:
    blocks: list[Block] = []
    if len(built := options.query("measure != 'crews'")):
        meanings = "; ".join(f'"{name}" {_MEASURES[name]}' for name in built["measure"].unique())
        blocks += [f"The measure {meanings}.", _savings_chart(built, result.summary["trials"])]
    blocks += [_option_table(result.summary, *level) for level in options.groupby("peak_ms")]
    if len(result.storms) > 1:
        blocks.append("Each table counts only storms of its own strength. The mix counts them all.")
    return Chapter("Each measure on the top corridors", blocks)


def _option_table(summary: AdaptSummary, peak_ms: float, options: pd.DataFrame) -> TextTable:
    rows, trials, currency = [], summary["trials"], summary["costs"]["currency"]
    for row in options.itertuples():
        crews = row.measure == "crews"
        name = f"{row.top} more crews" if crews else f"{row.measure}, top {row.top}"
        ratio = format_mean(row.benefit_cost_ratio, row.benefit_cost_ratio_se, trials)
        rows.append((name, _format_saved(row, trials), rounded(row.cost / _MILLION), ratio))
    header = ("Loss avoided (%)", f"Cost ({currency} million)", "Benefit-cost ratio")
    return TextTable((f"At {peak_ms:.0f} m/s", *header), rows)


def _format_saved(row: pd.Series, trials: int) -> str:
    return format_mean(row.saved_percent, row.saved_percent_se, trials)


def _savings_chart(options: pd.DataFrame, trials: int) -> Picture:
    levels = list(options.groupby("peak_ms"))
    down, across = math.ceil(len(levels) / 3), min(len(levels), 3)
    figure = new_figure(height_in=0.6 + 3 * down)
    panels = figure.subplots(down, across, sharey=True, squeeze=False)
    for axes in panels.ravel()[len(levels) :]:
        axes.set_axis_off()
    for axes, (peak_ms, at_peak) in zip(panels.ravel(), levels, strict=False):
        for measure, rows in at_peak.groupby("measure", sort=False):
            curve = rows["top"], rows["saved_percent"], rows["saved_percent_se"]
            draw_curve(axes, *curve, list(_MEASURES).index(measure), measure, trials=trials)
        axes.set(title=f"Peak gust {peak_ms:.0f} m/s", xlabel="Top corridors treated")
        axes.locator_params(axis="x", integer=True)
    for axes in panels[:, 0]:
        axes.set_ylabel("Loss avoided (%)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    caption = "The share of the energy not supplied that each measure avoids, with 95% intervals."
    return embed_figure(figure, f"{caption} These trials played no part in the ranking.")


def _cost_table(costs: CostsUsed) -> TextTable:
    rows = []
    for name, value in costs.items():
        if isinstance(value, int | float | list) and name != "placeholders":
            source = "placeholder" if name in costs["placeholders"] else "from the study"
            numbers = value if isinstance(value, list) else [value]
            rows.append((name, source, ", ".join(rounded(number, 6) for number in numbers)))
    header = ("In [costs]", "Source", f"Value (money in {costs['currency']})")
    return TextTable(header, rows, text_columns=2)
