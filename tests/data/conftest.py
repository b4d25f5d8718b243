import re
import warnings

import pytest


@pytest.fixture
def told():
    """Call a reader, and check that it warns of each of some patterns and of nothing else."""

    def call(reader, *arguments, of=(), **options):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = reader(*arguments, **options)
        said = [str(warning.message) for warning in caught]
        patterns = [of] if isinstance(of, str) else of
        assert len(said) == len(patterns), said
        assert all(re.search(pattern, sentence) for pattern, sentence in zip(patterns, said, strict=True)), said
        return result

    return call
