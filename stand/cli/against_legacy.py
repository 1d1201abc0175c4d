"""`stand run --compare`: a program's results against the files that SAS made of it."""

from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

from stand.comparison import inputs
from stand.comparison.api import compare
from stand.errors import StandError, listed
from stand.sas.job import Job
from stand.sas.runner import Session


@dataclass
class AgainstLegacy:
    legacy: Path
    session: Session
    mapping: dict[str, str]
    _: KW_ONLY
    verdicts: list[str] = field(default_factory=list)
    equal: bool = True

    def approve(self, job: Job) -> bool:
        for path, names in self._pairs(job):
            comparison = compare(path, [self.session.values[name] for name in names], mapping=self.mapping)
            self.verdicts.append(f"{path.name}: {comparison}" if self.legacy.is_dir() else str(comparison))
            self.equal &= comparison.equal
            self.session.kept.append(path)
        if job.skips and not self.equal:
            steps = listed((f"{skip.what} ({skip.place})" for skip in job.skips), 5, quote=False)
            self.verdicts.append(f"The new side lacks whatever these skipped steps print: {steps}.")
        return self.equal

    def _pairs(self, job: Job) -> list[tuple[Path, list[str]]]:
        """Pair a file with all results, or each file of a folder with the program's file of that name."""
        if not self.legacy.is_dir():
            return [(self.legacy, [step.name for step in job.steps if step.kind in ("analysis", "print")])]
        documents = sorted(path for path in self.legacy.iterdir() if path.suffix.lower() in inputs.DOCUMENTS)
        pairs = []
        for destination in filter(job.results_in, job.destinations):
            written = Path(destination.path)
            namesakes = [path for path in documents if path.stem.casefold() == written.stem.casefold()]
            if not namesakes:
                raise StandError(f"--compare: {self.legacy} has no file to compare with {written.name}.")
            pairs += [(path, job.results_in(destination, notices=False)) for path in namesakes]
        if not pairs:
            raise StandError("--compare: the program writes no file whose name could be looked for. Give one file.")
        used = {path for path, _ in pairs}
        if others := [path.name for path in sorted(self.legacy.iterdir()) if path not in used]:
            unpaired = listed(others, 10, quote=False)
            self.verdicts.append(f"Not compared, as the program writes no such file: {unpaired}.")
        return pairs
