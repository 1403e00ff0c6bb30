"""What a page opens with, for one run or for several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from socfmu.metrics.verdict import KeyFigure, Summary, balancing_time, key_figures, sentence


@dataclass(frozen=True)
class Verdict:
    sentence: str
    problems: Sequence[str]
    figures: Mapping[str, Sequence[KeyFigure]]
    """For each run."""
    balanced: bool

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(figure.label for figures in self.figures.values() for figure in figures))

    @property
    def mood(self) -> str:
        return "troubled" if self.problems else "sound" if self.balanced else "open"


def verdict_of(runs: Mapping[str, Summary]) -> Verdict:
    """From the runs' summaries, by name."""
    figures = {name: key_figures(summary) for name, summary in runs.items()}
    times = {name: time for name, summary in runs.items() if (time := balancing_time(summary)) is not None}
    if len(runs) == 1:
        (summary,) = runs.values()
        return Verdict(sentence(summary), summary.get("problems", ()), figures, bool(times))
    problems = [f"{name}: {problem}" for name, summary in runs.items() for problem in summary.get("problems", ())]
    sound = [name for name in times if not runs[name].get("problems")]
    if not times:
        text = "None of the strategies balances the batteries within the run."
    elif not sound:
        text = "Each strategy that balances the batteries has a problem."
    elif not any(times.values()) and len(times) == len(runs):
        text = "All strategies keep the batteries balanced."
    else:
        best = min(sound, key=times.__getitem__)
        among = " of those without a problem" if len(sound) < len(times) else ""
        text = f"{best} is the first{among} to balance the batteries, after {figures[best][0].text}."
    return Verdict(text, problems, figures, bool(times))
