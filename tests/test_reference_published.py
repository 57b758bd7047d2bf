"""Every table of the verification page is within its tolerance."""

import pytest

from verification.contents import SECTIONS

CHECKS = {check: needs for checks in SECTIONS.values() for check, needs in checks.items()}


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: f"{check.__module__}.{check.__name__}")
def test_table(check, request):
    if CHECKS[check]:
        request.getfixturevalue("data")
    table = check()
    assert table.rows
    assert table.failures == []
