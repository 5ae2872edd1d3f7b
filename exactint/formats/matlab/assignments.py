"""Every place where a statement assigns. Octave assigns inside expressions too, as in disp(k++) and a = b = 1."""

from collections.abc import Iterator
from typing import NamedTuple

from .statements import CLOSING, OPENING, Kind, Token

_ASSIGNING = ("=", "+=", "-=", "*=", "/=")
_BEFORE_EQUALS = ("^", ".^", "*", ".*", "./", "\\", ".\\", "|", "&", ".")  # ^= and its like are two tokens


class Assignment(NamedTuple):
    targets: list[int]  # the places of the names that it sets
    at: int  # the place of its operator
    is_plain: bool  # an = outside all brackets


def depths(tokens: list[Token]) -> list[int]:
    """How many brackets are around each token. A bracket lies outside itself."""
    found, depth = [], 0
    for token in tokens:
        depth -= token.text in CLOSING
        found.append(depth)
        depth += token.text in OPENING
    return found


def ends_value(token: Token) -> bool:
    return token.kind is not Kind.MARK or token.text in (*CLOSING, "'", ".'")


def is_field(tokens: list[Token], k: int) -> bool:
    """As b is in a(1).b."""
    return k > 0 and tokens[k - 1].text == "."


def _ending_at(tokens: list[Token], depth: list[int], last: int) -> list[int]:
    """The variables in what ends at this place: a in a(i).b{j}, and both in [a, b(i)]."""
    k = last
    while k >= 0 and (depth[k] > depth[last] or tokens[k].text in (*OPENING, *CLOSING, ".") or is_field(tokens, k)):
        if depth[k] < depth[last] or (tokens[k].text == "[" and depth[k] == depth[last]):
            break
        k -= 1
    if k >= 0 and tokens[k].kind is Kind.NAME:
        return [k]
    inside = [i for i in range(k + 1, last) if tokens[i].kind is Kind.NAME and not is_field(tokens, i)]
    return [i for i in inside if depth[i] == min(depth[j] for j in inside)] if inside else []


def _stepped(tokens: list[Token], depth: list[int], k: int, in_list: bool, in_header: bool) -> list[int]:
    """What the ++ or -- at k changes. Between two values, as in a--b, it is MATLAB's two signs, and no Octave."""
    after = tokens[k + 2] if k + 2 < len(tokens) else None
    follows_value = k > 0 and ends_value(tokens[k - 1]) and not (in_list and tokens[k].spaced)
    leads_value = after is not None and after.kind is not Kind.MARK and not (in_list and after.spaced)
    if follows_value and leads_value and not in_header:
        return []
    ahead = next((i for i in range(k + 2, len(tokens)) if tokens[i].text != "("), k)
    prefix = [ahead] if tokens[ahead].kind is Kind.NAME and (leads_value or not follows_value) else []
    return prefix + (_ending_at(tokens, depth, k - 1) if follows_value else [])


def assignments(tokens: list[Token], in_header: bool = False) -> Iterator[Assignment]:
    """`in_header` says that a statement may follow a condition with no comma, as in if (a) ++b."""
    depth, brackets = depths(tokens), list[str]()
    for k, token in enumerate(tokens):
        brackets[depth[k] :] = [token.text] * (token.text in OPENING)
        if token.text in _ASSIGNING:
            last = k - 1
            while last >= 0 and tokens[last].text in _BEFORE_EQUALS:
                last -= 1
            is_plain = token.text == "=" and last == k - 1 and not depth[k]
            yield Assignment(_ending_at(tokens, depth, last) if last >= 0 else [], k, is_plain)
        elif token.text in ("+", "-") and [(x.text, x.spaced) for x in tokens[k + 1 : k + 2]] == [(token.text, False)]:
            targets = _stepped(tokens, depth, k, brackets[-1:] in (["["], ["{"]), in_header)
            yield from [Assignment(targets, k, False)] if targets else []
