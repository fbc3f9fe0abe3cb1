"""Reading a file with given content."""

import warnings

import pytest

import eigenforge as ef


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """`ef.read_matrix` of text or bytes."""
    path = tmp_path_factory.mktemp("files") / "matrix"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ef.read_matrix(path, **options)

    return read


@pytest.fixture(scope="session")
def reported(read):
    """The same, but it gives the matrix as lists and the text of the warnings."""

    def reported(content, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ef.ReadingWarning)
            a = read(content, **options)
        return a.tolist(), " ".join(str(warning.message) for warning in caught)

    return reported
