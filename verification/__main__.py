"""Write docs/verification.md, and exit 1 if anything is outside its tolerance."""

import inspect
import sys
import warnings

from geohaz import GeohazWarning
from verification.common import DATA, ROOT, Table
from verification.contents import SECTIONS
from verification.overview import overview

HEAD = """# Verification

{overview}

The tests hold each table below to any tolerance that it states, and `make verification` writes
this page. A cell such as `0.67 / 0.670` is the reference value, then ours. The reference is the
published value, unless the section says otherwise. One marked \\* is a
[known difference](#known-differences). Sections marked † use other people's data, which is not in
the repository, so their tests skip in a plain clone; see [Developing](developing.md).
"""
KNOWN = """## Known differences

These are all the values that are exempt from their table's tolerance. Each is held instead to the
value that its cause gives, so that no other error can hide behind it.
"""


def main() -> int:
    if not DATA.exists():
        sys.exit("the page needs the reference data: set GEOHAZ_REFERENCE_DATA")
    warnings.simplefilter("ignore", GeohazWarning)
    parts, failures, results = [], [], {}
    known = Table(["table", "value", "reference", "pinned to", "cause"])
    for section, checks in SECTIONS.items():
        parts.append(f"## {section}\n")
        for check, needs_data in checks.items():
            title, _, method = (inspect.getdoc(check) or "").partition("\n\n")
            table = results[check] = check()
            failures += table.failures
            known.rows += [[title.split(":")[0].rstrip("."), *row] for row in table.exemptions]
            parts.append(
                f"### {title.rstrip('.')}{' †' * needs_data}\n\n{method}\n\n{table.markdown()}\n"
            )
            parts += [f"**Outside the tolerance:** {failure}\n" for failure in table.failures]
    parts.insert(0, HEAD.format(overview=overview(results).markdown()))
    parts += [
        (ROOT / "verification" / "misprints.md").read_text("utf-8"),
        KNOWN,
        known.markdown() + "\n",
    ]
    (ROOT / "docs" / "verification.md").write_text("\n".join(parts), "utf-8")
    print(*failures, f"{len(failures)} values outside their tolerance", sep="\n")
    return int(bool(failures))


sys.exit(main())
