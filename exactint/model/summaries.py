"""A family in one line: its size and its sign convention."""

from ..checker.problem.family import Family
from ..checker.problem.wording import counted, feedback_law, interval_count, timing


def summary_of(family: Family, bare: bool) -> str:
    """A `bare` problem has parameters alone."""
    if bare:
        return f"parameters alone, {counted(interval_count(family), 'interval')}"
    if not family.plain:
        return _loop_summary(family)
    facts = [f"polynomial of degree {family.order}" if family.is_polynomial else counted(family.order, "state")]
    if family.inputs:
        facts.append(counted(family.inputs, "input"))
    if "C" in family.matrices:
        facts.append(counted(family.outputs, "output"))
    facts += [counted(interval_count(family), "interval"), f"{family.problem['time']} time"]
    if "K" not in family.matrices:
        return ", ".join(facts) + ("; open loop" if family.inputs else "")
    loop = f"A {'+' if family.sign > 0 else '-'} {'BKC' if 'C' in family.matrices else 'BK'}"
    return f"{', '.join(facts)}; {feedback_law(family)}, closed loop {loop}"


def _loop_summary(family: Family) -> str:
    loop, common = family.loop_parts, [counted(interval_count(family), "interval"), *timing(family)]
    if family.kind != "loop":
        size = counted(len(family.problem.get("parts", ())), "part")
        lines = counted(sum(len(family.problem.get(key, ())) for key in ("signals", "sampled")), "line")
        return ", ".join(
            [f"{family.kind} of {lines if family.kind == 'diagram' else size}", f"order {family.order}", *common]
        )
    of_controller = sum(each.part.order for each in loop.elements if each.place.startswith("controller"))
    facts = [f"plant of order {loop.pair.plant.order if loop.pair else family.order - of_controller}"]
    if (family.inputs, family.outputs) != (1, 1):
        facts += [counted(family.inputs, "input"), counted(family.outputs, "output")]
    if "controller" in family.problem:
        facts.append(f"controller of order {of_controller} in {'z' if family.discrete else 's'}")
    if "r" not in loop.groups:
        return f"{', '.join(facts + common)}; open loop"
    return f"{', '.join(facts + common)}; {feedback_law(family)}" + ", negative feedback" * (
        "controller" in family.problem
    )
