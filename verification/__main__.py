"""Write docs/verification.md and each study's page. Exit 1 if anything is outside its tolerance."""

import inspect
import sys
import warnings

from geohaz import GeohazWarning
from verification.common import DATA, ROOT, Table
from verification.contents import SECTIONS, page_of
from verification.overview import Results, overview

HEAD = """# Verification

This table says what geohaz has been compared with, and how close it came. Each link leads to a page
with the method and all the figures.

{overview}

Most comparisons state a tolerance, and the tests fail if a difference is larger than that. `make
verification` writes these pages.

"""
HOW_TO_READ = """\
This page is a part of the [verification](../verification.md). A cell such as `0.67 / 0.670`
gives the reference value, and then ours. A value marked \\* is a known difference, which the end of
the page explains. A section marked † uses other people's data. That data is not in the repository,
so its tests are skipped in a plain clone.
"""
KNOWN = """## Known differences

These values lie outside their table's tolerance, for a reason that we know. For each one, we worked
out the value that this reason should give. The tests require that value, which is in the column
"pinned to". So a new error in the same place would still fail the tests.
"""


def _page(section: str, results: Results) -> str:
    parts = [f"# {section}\n", HOW_TO_READ]
    known = Table(["table", "value", "reference", "pinned to", "cause"])
    for check, needs_data in SECTIONS[section].items():
        title, _, method = (inspect.getdoc(check) or "").partition("\n\n")
        title, table = title.rstrip("."), results[check]
        known.rows += [[title.split(":")[0], *row] for row in table.exemptions]
        parts.append(f"## {title}{' †' if needs_data else ''}\n\n{method}\n\n{table.markdown()}\n")
        parts += [f"**Outside the tolerance:** {failure}\n" for failure in table.failures]
    if known.rows:
        parts += [KNOWN, known.markdown() + "\n"]
    return "\n".join(parts)


def main() -> int:
    if not DATA.exists():
        sys.exit("the pages need the reference data: set GEOHAZ_REFERENCE_DATA")
    warnings.simplefilter("ignore", GeohazWarning)
    results = {check: check() for checks in SECTIONS.values() for check in checks}
    misprints = (ROOT / "verification" / "misprints.md").read_text("utf-8")
    pages = {page_of(section): _page(section, results) for section in SECTIONS}
    pages["verification.md"] = HEAD.format(overview=overview(results).markdown()) + misprints
    (ROOT / "docs" / "verification").mkdir(exist_ok=True)
    for name, text in pages.items():
        (ROOT / "docs" / name).write_text(text, "utf-8")
    failures = [failure for table in results.values() for failure in table.failures]
    print(*failures, f"{len(failures)} values outside their tolerance", sep="\n")
    return int(bool(failures))


sys.exit(main())
