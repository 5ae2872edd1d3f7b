"""`--witness`: the worst members of a circuit as netlists, and the files that no output may replace."""

from argparse import Namespace
from pathlib import Path

from ..checker.problem.measures import MEASURES
from ..errors import InputError
from ..model.plant import Model, problem_of
from ..model.results import Answer, Worst, singled_out
from ..model.witnesses import Witness


def _for_measure(path: Path, measure: str) -> Path:
    return path.with_name(f"{path.stem}-{measure}{path.suffix}")


def check_circuit_outputs(given: Namespace, model: Model) -> None:
    if "parts" not in problem_of(model):
        if given.witness:
            raise InputError("--witness: it writes a netlist, and this problem is no circuit; --json gives its witness")
        return
    from ..formats.spice.circuits import written

    outputs = [given.certificate, given.report, given.save, given.witness]
    outputs += [_for_measure(given.witness, name) for name in MEASURES if given.witness and given.command == "worst"]
    inputs = {path.resolve() for path in source.files} if (source := written(model)) else set()
    for path in filter(None, outputs):
        if path.resolve() in inputs:
            raise InputError(f"{path}: writing it would replace the netlist or a file of it; choose another name")


def witness_files(path: Path, result: Answer) -> dict[Path, str]:
    """A sheet of several measures has a file for each, with the measure in its name."""
    if isinstance(result, Worst) and result.measures:
        rows = result.measures.values()
        found = {path if len(rows) == 1 else _for_measure(path, row.name): singled_out(row) for row in rows}
    else:
        found = {path: getattr(result, "witness", None)}
    return {place: x.to_netlist() for place, x in found.items() if isinstance(x, Witness) and x.defined}
