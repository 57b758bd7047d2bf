"""Every table of the verification page is within its tolerance."""

import pytest

from verification import damage
from verification.contents import SECTIONS

CHECKS = {check: needs for checks in SECTIONS.values() for check, needs in checks.items()}
del CHECKS[damage.beside_fema]  # it has no tolerance


def _case(check):
    """The comparisons that need other people's data are also the longest."""
    marks = [pytest.mark.slow] if CHECKS[check] else []
    return pytest.param(check, marks=marks, id=f"{check.__module__}.{check.__name__}")


@pytest.mark.parametrize("check", [_case(check) for check in CHECKS])
def test_table(check, request):
    if CHECKS[check]:
        request.getfixturevalue("data")
    table = check()
    assert table.rows
    assert table.failures == []
