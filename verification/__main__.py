"""Write docs/verification.md, and exit 1 if anything is outside its tolerance."""

import inspect
import sys
import warnings

from geohaz import GeohazWarning
from verification.common import DATA, ROOT
from verification.contents import SECTIONS

HEAD = """# Verification

Written by `make verification`. The tests assert every table here at the tolerance that it states.
A cell such as `0.67 / 0.670` is the published value, then ours. Sections marked † use other
people's data, which is not in this repository; see [Developing](developing.md).
"""


def main() -> int:
    if not DATA.exists():
        sys.exit("the page needs the reference data: set GEOHAZ_REFERENCE_DATA")
    warnings.simplefilter("ignore", GeohazWarning)
    parts, failures = [HEAD], []
    for section, checks in SECTIONS.items():
        parts.append(f"## {section}\n")
        for check, needs_data in checks.items():
            title, _, method = (inspect.getdoc(check) or "").partition("\n\n")
            table = check()
            failures += table.failures
            parts.append(
                f"### {title.rstrip('.')}{' †' * needs_data}\n\n{method}\n\n{table.markdown()}\n"
            )
            parts += [f"**Outside the tolerance:** {failure}\n" for failure in table.failures]
    (ROOT / "docs" / "verification.md").write_text("\n".join(parts), "utf-8")
    print(*failures, f"{len(failures)} values outside their tolerance", sep="\n")
    return int(bool(failures))


sys.exit(main())
