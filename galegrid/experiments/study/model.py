"""A study: every folder's section of the file, put together."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError

from galegrid.agents.section import CrewsSection, RepairSection
from galegrid.experiments.adaptation.section import AdaptationSection, CostsSection
from galegrid.experiments.futures.section import FuturesSection
from galegrid.experiments.planning.section import PlanningSection
from galegrid.experiments.section import LaterStormSection, RunSection, SweepSection
from galegrid.experiments.study.errors import explain
from galegrid.experiments.study.overrides import Overrides
from galegrid.inputs.errors import InputError
from galegrid.inputs.section import Section
from galegrid.networks.section import GridSection
from galegrid.storms.climate.section import ClimateSection
from galegrid.storms.section import StormSection
from galegrid.twin.fragility_section import FragilitySection
from galegrid.twin.section import FaultSection, MeasuresSection, SupplySection

if TYPE_CHECKING:
    from galegrid.agents.queues import DispatchPolicy
    from galegrid.agents.repair import RepairModel
    from galegrid.storms.field import GustField
    from galegrid.twin.fragility import FragilityCurve
    from galegrid.twin.supply.factory import EngineMaker

# Setting one of a pair where the study has the other names a different grid or storm altogether.
_RIVALS = {"grid": {"path", "case"}, "storm": {"path", "model"}}


class Study(Section):
    """A grid, a storm and all the assumptions. It never changes; its methods give a new one."""

    format: Literal[1] = 1
    """The version of the study file's format."""
    title: str | None = Field(None, max_length=200)
    """The heading of its reports. By default, the grid and the storm."""
    grid: GridSection
    storm: StormSection
    later_storms: tuple[LaterStormSection, ...] = Field((), max_length=20)
    fragility: FragilitySection = FragilitySection()
    repair: RepairSection = RepairSection()
    crews: CrewsSection = CrewsSection()
    supply: SupplySection = SupplySection()
    faults: tuple[FaultSection, ...] = Field((), max_length=100_000)
    measures: MeasuresSection = MeasuresSection()
    run: RunSection = RunSection()
    sweep: SweepSection = SweepSection()
    adaptation: AdaptationSection = AdaptationSection()
    costs: CostsSection = CostsSection()
    climate: ClimateSection = ClimateSection()
    futures: FuturesSection = FuturesSection()
    planning: PlanningSection = PlanningSection()

    _name: str = PrivateAttr("study")
    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _own: Overrides = PrivateAttr(Overrides())
    _changed: frozenset[str] = PrivateAttr(frozenset())

    @property
    def name(self) -> str:
        """Its file's name, without the ending."""
        return self._name

    @property
    def is_yearly(self) -> bool:
        """Whether each trial is a year of storms, as it is when `storm.model` is "climate"."""
        return self.storm.model == "climate"

    @property
    def own(self) -> Overrides:
        return self._own

    def was_set(self, key: str) -> bool:
        """Whether a dotted key was set after the file was read."""
        return key in self._changed

    def with_settings(self, settings: Mapping[str, Any]) -> Study:
        """With dotted keys changed, as by `--set`. A value of None restores the default."""
        tables = self.model_dump(exclude_unset=True)
        for key in settings:
            self._own.refuse_if_unread(key)
            table, _, name = key.partition(".")
            rivals = _RIVALS.get(table, set())
            if name in rivals and any(tables[table].get(rival) for rival in rivals - {name}):
                given = tables[table].items()
                kept = {k: v for k, v in given if self.was_set(f"{table}.{k}") and k not in rivals}
                tables[table] = kept
                if not self.was_set("title"):
                    tables.pop("title", None)
        for key, value in settings.items():
            tables = _with_value(tables, key.split("."), value, key)
        study = validate_study(tables, self._name, [self._folder, Path.cwd()], where="")
        study._own, study._changed = self._own, self._changed.union(settings)
        return study

    def using(
        self,
        *,
        storm: GustField | None = None,
        line_curve: FragilityCurve | None = None,
        tower_curve: FragilityCurve | None = None,
        repair: RepairModel | None = None,
        policy: DispatchPolicy | None = None,
        engine: EngineMaker | None = None,
    ) -> Study:
        """With objects of your own in place of the study's choices.

        A curve keeps the study's `per` and `each`. A storm replaces all of `[storm]`, and is
        rescaled only if `storm.peak_ms` is set afterwards.
        """
        given = Overrides(storm, line_curve, tower_curve, repair, policy, engine)
        study = copy.copy(self)
        if storm is not None:
            study._own = Overrides()  # A storm that is being replaced must not bar the way.
            study = study.with_settings({"storm": {"model": "synthetic"}})
        study._own = replace(self._own, **given.given())
        return study

    def resolved(self, all_on_poles: bool) -> Self:
        """With the choices that depend on the grid or on a preset written out."""
        engine = self.supply.engine or ("radial" if self.grid.synthetic else "dc")
        tower_hours = self.repair.base_hours()["tower"]
        return self.model_copy(
            update={
                "fragility": self.fragility.resolved(all_on_poles),
                "supply": SupplySection(engine=engine),
                "repair": self.repair.model_copy(update={"tower_hours": tower_hours}),
            }
        )


def validate_study(tables: Mapping[str, Any], name: str, folders: list[Path], where: str) -> Study:
    """The study that these tables describe. Paths are looked for in each folder in turn."""
    try:
        study = Study.model_validate(tables, context={"folders": folders})
    except ValidationError as error:
        raise InputError(explain(error, Study, where)) from None
    study._name, study._folder = name, folders[0]
    return study


def _with_value(node: Any, parts: list[str], value: Any, key: str) -> Any:
    if not parts:
        return value
    part, *rest = parts
    if isinstance(node, list | tuple):
        if not (part.isdecimal() and int(part) < len(node)):
            raise InputError(f'{key}: "{part}" must be an entry\'s number, below {len(node)}.')
        return [
            _with_value(x, rest, value, key) if n == int(part) else x for n, x in enumerate(node)
        ]
    if not isinstance(node, dict | None):
        raise InputError(f'{key}: the setting before "{part}" is a value, not a table.')
    table = dict(node or {})
    table[part] = _with_value(table.get(part), rest, value, key)
    return {name: item for name, item in table.items() if item is not None}
