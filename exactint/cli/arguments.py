"""The commands and their options, as argparse reads them."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from .. import __version__
from ..checker.problem.measures import MEASURES
from ..checker.problem.requirements import METHODS
from .usage import epilog

_VALUE_NAMES = {"1/s": "RATE", "degrees": "DEGREES", "s": "SECONDS", "rad/s": "W", "%": "PERCENT"}  # by unit


def _flag(measure: str) -> str:
    return f"--{measure.replace('_', '-')}"


def _requirement(measure: str) -> tuple[str, type[str], str]:
    """In the words of the table of measures, less the unit, which the value's name says."""
    unit, words = MEASURES[measure].unit, MEASURES[measure].words
    value = _VALUE_NAMES.get(unit, "X")
    return value, str, words.replace(f"{{}} {unit}" if unit else "{}", "{}").format(value).replace("%", "%%")


# flag: (the value's name, or None for a switch; its type; help)
OPTIONS: dict[str, tuple[str | None, Any, str]] = {
    "--json": (None, None, "print JSON"),
    "--hertz": (None, None, "print frequencies in Hz, as is the default where the problem uses Hz"),
    "--no-hertz": (None, None, "print frequencies in rad/s"),
    "--certificate": ("FILE", Path, "write the certificate here"),
    "--report": ("FILE.html", Path, "write a page with pictures here"),
    "--witness": ("FILE.cir", Path, "write a circuit's worst member here, as a netlist"),
    "--time-limit": ("SECONDS", float, "give the best sound answer by then (default %(default)s)"),
    "--jobs": ("N", int, "processes for long subdivisions"),
    "--scheduler": ("ADDRESS", str, "subdivide on this Dask cluster"),
    "--percent": ("P", str, "let each constant entry of A and B, or coefficient of plant, vary by this percentage"),
    "--variables": ("NAMES", str, "which to take from a .mat, .npz or .m file, such as Ad,Bd,K or sys or A=Phi,B=Gam"),
    "--floats": ("binary", str, "read the floats of a .mat or .npz file at their stored values"),
    "--feedback": ("LAW", str, "the sign: 'u = Kx' or 'u = -Kx'"),
    **{_flag(name): _requirement(name) for name in MEASURES},
    "--input": ("NAME", str, "where the response starts, in place of the file's input; several between commas"),
    "--output": ("NAME", str, "where it ends, in place of the file's output"),
    "--at": ("NAME", str, "where the loop is broken, in place of the file's at"),
    "--measure": ("NAME", str, "a measure to bound, such as phase_margin; repeat it for more (default: the usual)"),
    "--symbolic": (None, None, "print the coefficients themselves too"),
    "--latex": (None, None, "print LaTeX too"),
    "--method": ("NAME", str, ", ".join(METHODS)),
    "--maximize": ("MEASURE", str, "seek the best decay, damping, margin, min_crossover or min_bandwidth"),
    "--gain-tolerance": ("PERCENT", str, "demand that each chosen number may be off by this much"),
    "--save": ("FILE", Path, "write the problem as it was typed, with the proved gain or values in place"),
    "--gain": ("K", str, "use this gain, such as '[-4 -3]', in place of the file's"),
    "--set": ("NAME=VALUE", str, "give a parameter, a part or a tuned name this value or interval; repeat it for more"),
    "--gain-limit": ("SIZE", str, "the largest size of an entry of K"),
    "--digits": ("N", int, "significant digits of each entry of K"),
    "--tolerances": (None, None, "also prove a tolerance on K"),
    "--tolerance": (
        "GAP",
        str,
        "the relative gap to reach, or the share that may stay undecided (default %(default)s)",
    ),
    "--problem": ("FILE", str, "demand that the certificate is about this problem"),
    "--expect": ("proved", str, "demand a proof of what --problem asks; or controllable, or observable"),
    "--second": (None, None, "demand that the second, independent checker accepts it too"),
}
DEFAULTS = {"time_limit": 60, "jobs": 1, "tolerance": "0.001", "floats": "decimal"}

_RUN = "--json --report --time-limit --jobs --floats"
FAMILY_CHANGES = "--percent --feedback --set --input --output --at"
DESIGN_OPTIONS = "--method --maximize --gain-limit --digits --tolerances --gain-tolerance"
_FAMILY = f"{_RUN} --hertz --no-hertz --certificate --scheduler {FAMILY_CHANGES} --variables"
REQUIREMENTS = " ".join(map(_flag, MEASURES))
_LOOP = f"{_FAMILY} {REQUIREMENTS}"
_OWN_DEFAULTS: dict[str, dict[str, object]] = {"check": {"time_limit": 600}, "worst": {"tolerance": "0.01"}}
_OWN_DEFAULTS["map"] = {"tolerance": "0.02"}
# command: (its argument, its options, help)
COMMANDS = {
    "bounds": ("PROBLEM", f"--symbolic --latex --gain {_FAMILY}", "The range of each characteristic coefficient."),
    "verify": ("PROBLEM", f"--gain --witness {_LOOP}", "Does every member meet the requirements?"),
    "design": (
        "PROBLEM",
        f"{DESIGN_OPTIONS} --save {_LOOP}",
        "A gain, or values of the tuned names, for which verify says proved.",
    ),
    "map": ("PROBLEM", f"--tolerance {_LOOP}", "Which values of one or two tuned names serve, and which do not?"),
    "margin": ("PROBLEM", f"--tolerance --gain --witness {_LOOP}", "By what factor can every interval grow?"),
    "worst": (
        "PROBLEM",
        f"--measure --tolerance --gain --witness {_FAMILY}",
        "The worst margins, peaks and step response.",
    ),
    "controllable": ("PROBLEM", _FAMILY, "Is every member controllable?"),
    "observable": ("PROBLEM", _FAMILY, "Is every member observable?"),
    "check": (
        "CERTIFICATE",
        f"--problem --variables --input --output --at --expect --second {_RUN}",
        "Is this proof valid?",
    ),
    "audit": ("PAPER", f"--certificate {_RUN}", "Which printed claims of the published examples hold?"),
    "examples": ("NAME", "--json", "List the shipped problems, or print one to start from."),
}
_SOURCES = {
    "PROBLEM": "a TOML, JSON, .mat, .npz or .m file, a SPICE netlist, - for standard input, or the name of an example",
    "CERTIFICATE": "a file written by --certificate",
    "PAPER": "a shipped paper, such as patre-deore, or a file; by default all five",
    "NAME": "an example",
}
_GROUPS = {  # of --help; every other option is the command's own
    "changes to the problem": "--gain --set --input --output --at --percent --feedback --variables --floats",
    "requirements, which replace the file's (a ratio may be '6 dB', and W is in rad/s or '9 kHz')": REQUIREMENTS,
    "output": "--json --hertz --no-hertz --certificate --report --witness --save",
    "effort": "--time-limit --jobs --scheduler",
}
_STYLE: dict[str, Any] = {
    "allow_abbrev": False,
    "formatter_class": partial(argparse.RawDescriptionHelpFormatter, max_help_position=32),
}


def key_of(flag: str) -> str:
    return flag[2:].replace("-", "_")


class _Joining(argparse.Action):
    """To repeat the flag is to give its values between commas."""

    def __call__(self, _: object, found: argparse.Namespace, value: object, flag: str | None = None) -> None:
        before = getattr(found, self.dest)
        setattr(found, self.dest, value if before is None else f"{before},{value}")


def parser() -> argparse.ArgumentParser:
    """Every option has a value in the result, whichever command was given."""
    top = argparse.ArgumentParser(
        prog="exactint",
        description="Robust feedback for uncertain plants: a proof that every member of the family\n"
        "meets the requirements, or the member that fails.",
        epilog=epilog(None),
        **_STYLE,
    )
    top.add_argument("--version", action="version", version=f"exactint {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND", title="commands")
    unset = dict.fromkeys(map(key_of, OPTIONS))
    for name, (source, flags, words) in COMMANDS.items():
        optional = source in ("PAPER", "NAME")
        usage = f"%(prog)s {f'[{source}]' if optional else source} [options]"
        command = commands.add_parser(name, help=words, description=words, usage=usage, epilog=epilog(name), **_STYLE)
        command.add_argument("source", metavar=source, nargs="?" if optional else None, help=_SOURCES[source])
        groups = {title: command.add_argument_group(title) for title in _GROUPS}
        for flag in flags.split():
            value, kind, meaning = OPTIONS[flag]
            form: dict[str, Any] = {"metavar": value, "type": kind} if value else {"action": "store_true"}
            form |= {"action": "append"} if flag in ("--measure", "--set") else {}
            form |= {"action": _Joining} if flag in ("--input", "--output", "--at") else {}
            group = next((groups[title] for title, listed in _GROUPS.items() if flag in listed.split()), command)
            if flag != flag.lower():  # --peak-S may be typed in lower case too
                group.add_argument(flag.lower(), dest=key_of(flag), help=argparse.SUPPRESS)
            group.add_argument(flag, help=meaning, **form)
        command.set_defaults(**unset | DEFAULTS | _OWN_DEFAULTS.get(name, {}))
    return top
