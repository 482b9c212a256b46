"""The report of `run`: what fails, how much supply is lost, and when it returns."""

from galegrid.inputs.errors import pluralise
from galegrid.report import maps
from galegrid.report.figures import embed_figure
from galegrid.report.page import Block, Chapter, Headline, Page, Table
from galegrid.report.time_series import Course, crew_picture, loss_picture
from galegrid.report.words import (
    FEW_TRIALS,
    assumptions_chapter,
    format_interval,
    format_mean,
    format_percent,
    run_cautions,
)
from galegrid.results.estimates import mean_of, rounded
from galegrid.results.result import Result
from galegrid.twin.metrics import METRICS

_ROWS_SHOWN = 8
_HIDDEN_IF_NIL = {"unfinished_repairs", "towers_down", "peak_cut_off_mw"}


def page(result: Result) -> Page:
    course, customers = Course.of(result), "customer_hours" in result.metrics
    return Page(
        title=result.summary["study"]["title"],
        answer=_answer(result),
        headlines=_headlines(result),
        cautions=[*_cautions(result), *run_cautions(result.summary)],
        chapters=[
            Chapter("Gusts and damage", _places(result)),
            Chapter("Lost load", [loss_picture(course, customers), *_regions(result)]),
            Chapter("Crews at work", [crew_picture(course)]),
            Chapter("All the figures", [_metric_table(result)]),
            assumptions_chapter(result.summary),
        ],
    )


def _answer(result: Result) -> list[str]:
    summary, metrics = result.summary, result.metrics
    trials, chance = summary["trials"], summary["chance_of_loss"]
    damage = (
        f"Gusts of up to {summary['study']['peak_gust_ms']:.0f} m/s cause {metrics['faults']} "
        f"faults on average"
    )
    towers = metrics["towers_down"]
    spared = ", and fell no tower." if summary["study"]["towers"] else "."
    damage += f", of which {towers} are fallen towers." if towers.mean else spared
    hit = result.trials[result.trials["ens_mwh"] > 0]
    if hit.empty:
        return [
            f"No supply was lost in {pluralise(trials, 'trial')}, so the chance of a loss is below "
            f"{format_percent(chance.high)}.",
            damage,
        ]
    peak_mw, back = (mean_of(hit[name].to_numpy()) for name in ("peak_lost_mw", "restored_hours"))
    how_often = f"in {len(hit):,} of {trials:,} trials" if len(hit) < trials else "in every trial"
    share = format_percent(peak_mw.mean / summary["study"]["demand_mw"])
    sentences = [
        f"Supply is lost {how_often}. When it is, the loss peaks on average at {peak_mw} MW "
        f"({share} of demand), and the last of it is back at hour {back}.",
        damage,
    ]
    p95_mwh = summary["tail"]["ens_mwh"]["p95"].mean
    if trials >= 100 and p95_mwh > 0:
        sentences.append(f"One trial in twenty loses more than about {rounded(p95_mwh, 2)} MWh.")
    return sentences


def _headlines(result: Result) -> list[Headline]:
    metrics, chance = result.metrics, result.summary["chance_of_loss"]
    likely = Headline("Chance of lost load", format_interval(chance.scaled(100)), "%")
    if not chance.mean:
        return [likely, Headline("Faults", str(metrics["faults"]))]
    shown = {
        "ens_mwh": "Expected energy not supplied",
        "lol_hours": "Expected time with lost load",
        "customers_hit" if "customers_hit" in metrics else "peak_lost_mw": "",
    }
    return [
        likely,
        *(
            Headline(
                label or f"Expected {METRICS[name].label.lower()}",
                str(metrics[name]),
                METRICS[name].unit,
            )
            for name, label in shown.items()
        ),
    ]


def _cautions(result: Result) -> list[str]:
    unfinished = result.metrics["unfinished_repairs"]
    hits = int(result.trials["ens_mwh"].gt(0).sum())
    applies = {
        f"Only {pluralise(hits, 'trial')} lost load, so the intervals are rough and may be too "
        "narrow. Run more trials.": 0 < hits < FEW_TRIALS,
        f"Trials were ended with {unfinished} repairs unfinished, so the losses and times stop "
        "short of the storm's whole cost.": unfinished.mean > 0,
    }
    return [words for words, holds in applies.items() if holds]


def _places(result: Result) -> list[Block]:
    layers, corridors = maps.saved_layers(result), result.corridors
    figure, (wind, damage) = maps.map_canvas(layers, panels=2)
    maps.draw_gusts(wind, result.gusts, layers)
    chances = 100 * corridors["failure_chance"].to_numpy()
    maps.draw_corridors(damage, layers, chances, "Chance of a fault (%)")
    maps.draw_losses(damage, layers["buses"])
    members, trials = result.summary["members"], result.summary["trials"]
    caption = "The peak gusts" + (", averaged over the ensemble" if members > 1 else "")
    blocks: list[Block] = [
        embed_figure(figure, f"{caption}, and the damage. map.gpkg opens in QGIS.")
    ]
    worst = corridors[corridors["faults"] > 0].nlargest(_ROWS_SHOWN, ["failure_chance", "faults"])
    if len(worst):
        rows = [
            (
                row.corridor,
                rounded(row.overhead_km),
                format_mean(100 * row.failure_chance, 100 * row.failure_chance_se, trials),
                format_mean(row.faults, row.faults_se, trials),
            )
            for row in worst.itertuples()
        ]
        header = ("Corridor", "Length (km)", "Chance of a fault (%)", "Faults")
        caption = (
            "The corridors most likely to fail. The rank command finds those that matter most."
        )
        blocks.append(Table(header, rows, caption))
    return blocks


def _regions(result: Result) -> list[Block]:
    name = "region" if "regions" in result.tables else "bus"
    places = result.regions if name == "region" else result.buses
    worst = places[places["ens_mwh"] > 0].nlargest(_ROWS_SHOWN, "ens_mwh")
    rows = [
        (
            getattr(row, name) or "(none)",
            rounded(row.demand_mw),
            format_mean(row.ens_mwh, row.ens_mwh_se, result.summary["trials"]),
        )
        for row in worst.itertuples()
    ]
    header = (name.capitalize(), "Demand (MW)", METRICS["ens_mwh"].heading)
    return [Table(header, rows, "Where most energy is lost.")] if rows else []


def _metric_table(result: Result) -> Table:
    rows = []
    for name, mean in result.metrics.items():
        if True:
            tail = dict(result.summary["tail"][name].items())
            cells = METRICS[name].heading, mean, format_interval(tail["p95"]), tail["beyond_p95"]
            rows.append([str(cell) for cell in cells])
    caption = (
        f"Over all {pluralise(result.summary['trials'], 'trial')}. One that loses no load counts as "
        "zero, also for the hour at which load is back."
    )
    return Table(("In one trial", "Mean", "95th percentile", "Mean beyond it"), rows, caption)
