"""Every installed method goes through the conformance suite."""

import pytest

from eigenforge.testing import parametrize_with_checks


@pytest.mark.slow
@parametrize_with_checks()
def test_conformance(check):
    check()
