"""Small pieces of sentences."""

import re
from collections.abc import Sequence


def fault_name(name: object, by_segment: bool = False) -> str:
    """Such as "Hayward", for "Hayward (north)" or "Hayward C"."""
    short = re.split(r" [(\[]", str(name))[0].strip() or str(name)
    return short if by_segment else re.sub(r"(?<=\w{4}) [A-H]$", "", short)


def as_fault(name: str, is_fault: bool = True) -> str:
    """Such as "Hayward fault (north)", for "Hayward, north"."""
    if ", " in name and "(" not in name:
        fault, _, part = name.partition(", ")
        return f"{as_fault(fault, is_fault)} ({part})"
    is_said = re.search(
        r"fault|thrust|zone|interface|slab|falla|faille|source", name, re.IGNORECASE
    )
    return name if is_said else f"{name} {'fault' if is_fault else 'source'}"


def listed(items: Sequence[str], last: str = " and ") -> str:
    return last.join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)


def percent(share: float) -> str:
    if share >= 0.995:
        return "more than 99%"
    if share < 0.0001:
        return "less than 0.01%"
    if share >= 0.095:
        return f"{share:.0%}"
    # With one digit, 1.4% and 1.6% would read as 1% and its double.
    digits = 2 if f"{share:e}"[0] in "12" else 1
    return f"{100 * share:.{digits}g}%"


def with_article(amount: str) -> str:
    """Such as "a 38%", "an 8%" or "an old house"."""
    return f"an {amount}" if re.match(r"8|1[18]%|[aeio]|un", amount) else f"a {amount}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def continued(title: str) -> str:
    """Without its capital, unless that opens an acronym."""
    return title if title[1:2].isupper() else title[0].lower() + title[1:]


def about(count: float) -> str:
    """Return a count that is an estimate, to three digits."""
    return f"{float(f'{count:.3g}'):,.0f}"
