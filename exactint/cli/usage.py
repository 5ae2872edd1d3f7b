"""The examples at the end of `--help`. The tests run each list in order, in an empty folder."""

# command, or None for the program: (what it shows, the line)
EXAMPLES: dict[str | None, list[tuple[str, str]]] = {
    None: [
        ("Start from a shipped problem", "exactint examples motor > motor.toml"),
        ("Find a gain, and keep its proof", "exactint design motor.toml --certificate proof.json"),
        ("Check the proof", "exactint check proof.json"),
        ("See a gain fail, and the member that defeats it", "exactint verify helicopter-patre"),
    ],
    "bounds": [
        ("The ranges of the closed loop's coefficients", "exactint bounds helicopter-smagina"),
        ("With their formulas", "exactint bounds motor --symbolic"),
    ],
    "verify": [
        ("Prove the file's own gain", "exactint verify two-state"),
        ("Try a gain against a requirement of your own", 'exactint verify motor --gain "[7.4 1.5 0.58]" --decay 5'),
        ("Widen one parameter", 'exactint verify motor --gain "[7.4 1.5 0.58]" --set "R=2 +- 20%"'),
    ],
    "design": [
        ("Find a gain, and write the problem with it", "exactint design helicopter --save done.toml"),
        ("Use a published method", "exactint design helicopter --method smagina-brewer"),
    ],
    "map": [
        ("Which gains of a PI controller serve? Draw them too", "exactint map tanks --tolerance 0.1 --report map.html")
    ],
    "margin": [
        ("How far may the tolerances grow?", "exactint margin two-state"),
        ("For a script, which should read the key holds", "exactint margin helicopter-patre --json"),
    ],
    "worst": [
        ("Two margins, each within 1 %", "exactint worst two-state --measure phase_margin --measure delay_margin"),
        ("One measure, more finely", "exactint worst two-state --measure damping --tolerance 0.001"),
    ],
    "controllable": [("Does the input reach every mode of every member?", "exactint controllable helicopter")],
    "observable": [
        ("Write a plant with an output", "echo 'A = [[0, 1], [[-2, -1], -1]]' > plant.toml"),
        ("", "echo 'C = [[1, 0]]' >> plant.toml"),
        ("Does the output show every mode of every member?", "exactint observable plant.toml"),
    ],
    "check": [
        ("Write a proof", "exactint verify two-state --certificate proof.json"),
        ("Check it, and read what it proves", "exactint check proof.json"),
        (
            "In a pipeline: it must prove this very problem",
            "exactint check proof.json --problem two-state --expect proved",
        ),
    ],
    "audit": [("One paper, as a page", "exactint audit pastravanu --report audit.html")],
    "examples": [("List them", "exactint examples"), ("Copy one to edit", "exactint examples motor > motor.toml")],
}
_STATUS = """\
exit status: 0 proved, 1 refuted, 2 bad input, 3 undecided, 70 a fault in exactint
NO_COLOR=1 turns colours off. `exactint COMMAND --help` has more examples."""


def epilog(command: str | None) -> str:
    lines = ["examples:"]
    for purpose, line in EXAMPLES[command]:
        lines += [f"  # {purpose}"] * bool(purpose) + [f"  {line}"]
    return "\n".join(lines if command else [*lines, "", _STATUS])
