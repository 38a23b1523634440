# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the paper's experiments, and turns them into files and a summary."""

from typing import Iterator, Optional, Sequence

from ..campaign import Campaign, Effort
from ..curves import Curve
from ..plans import LOWEST_BER, downhill
from ..plots import render
from ..tables import Record, aligned, curve_records, to_csv
from .cost import draw_costs, measure_costs
from .figures import Chart, Charts, Panel, draw
from .rates import draw_rates, rate_records

_TARGETS = {"1e-3": 1e-3, "1e-4": 1e-4}


def _bound_crossing(curve: Curve, ber: float) -> Optional[float]:
    low, high = 50.0, 150.0
    if curve.scenario.detector != "ml" or (curve.bound(high) or 0.0) > ber:
        return None
    while high - low > 0.005:
        middle = (low + high) / 2
        low, high = (middle, high) if (curve.bound(middle) or 0.0) > ber else (low, middle)
    return high


def _rounded(snr_db: Optional[float]) -> Optional[float]:
    return None if snr_db is None else round(snr_db, 2)


def _curves_of(chart: Chart) -> Iterator[tuple[Panel, Curve]]:
    return ((panel, trace.curve) for panel in chart.panels for trace in panel.traces)


class Report:
    def __init__(self, seed: int, effort: Effort) -> None:
        self._seed = seed
        self._charts = Charts(seed).all()
        placed = [pair for chart in self._charts for pair in _curves_of(chart)]
        self._ranges = {id(curve): panel.snr_range for panel, curve in placed}
        self.campaign = Campaign([curve for _, curve in placed], effort)

    def _plan(self, curve: Curve) -> Sequence[float]:
        return downhill(curve, *self._ranges[id(curve)])

    def simulate(self) -> None:
        self.campaign.run(self._plan)

    def _crossings(self) -> Iterator[Record]:
        for chart in self._charts:
            for panel, curve in _curves_of(chart):
                targets = _TARGETS.items()
                yield {
                    "figure": chart.name,
                    "panel": panel.title,
                    "curve": curve.label,
                    **{f"snr_db_at_{name}": _rounded(curve.snr_at(ber)) for name, ber in targets},
                    **{
                        f"bound_snr_db_at_{name}": _rounded(_bound_crossing(curve, ber))
                        for name, ber in targets
                    },
                }

    def files(self) -> dict[str, bytes]:
        """Each file's name and content. The costs are measured here, with the cores at rest."""
        rates, costs = rate_records(), measure_costs(self._seed)
        tables = {
            "rates": to_csv("rates", rates),
            "cost": to_csv("cost", (cost.record() for cost in costs)),
            "summary": to_csv("summary", self._crossings()),
        }
        pictures = {"rates": render(draw_rates(rates)), "cost": render(draw_costs(costs))}
        for chart in self._charts:
            records: Iterator[Record] = (
                {"panel": panel.title, "curve": curve.label, **record}
                for panel, curve in _curves_of(chart)
                for record in curve_records(curve)
            )
            tables[chart.name] = to_csv("ber", records)
            pictures[chart.name] = render(draw(chart, LOWEST_BER))
        return {
            **{f"{name}.csv": content for name, content in tables.items()},
            **{f"{name}.png": content for name, content in pictures.items()},
        }

    def summary(self) -> str:
        """The transmit SNR that each curve needs; a dash where it never gets there."""
        sections = []
        for chart in self._charts:
            rows = []
            for panel, curve in _curves_of(chart):
                snrs = [curve.snr_at(ber) for ber in _TARGETS.values()]
                title = panel.title if curve is panel.traces[0].curve else ""
                rows.append([title, curve.label, *(f"{snr:.1f}" if snr else "-" for snr in snrs)])
            heading = [chart.name, "", *(f"dB at {name}" for name in _TARGETS)]
            sections.append(aligned(heading, rows, left=2))
        return "\n\n".join(sections)
