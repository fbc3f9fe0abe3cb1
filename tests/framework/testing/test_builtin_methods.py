"""Every installed method goes through the conformance suite."""

from eigenforge.testing import parametrize_with_checks


@parametrize_with_checks()
def test_conformance(check):
    check()
