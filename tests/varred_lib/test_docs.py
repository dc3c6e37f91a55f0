import doctest
import re
from pathlib import Path

import pytest

import varred_lib as vr

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("page", ["library.md", "which-technique.md"])
def test_examples_print_what_the_page_says(page):
    result = doctest.testfile(
        str(DOCS / page), module_relative=False, optionflags=doctest.ELLIPSIS, encoding="utf-8"
    )
    assert result.attempted > 0
    assert result.failed == 0


def test_package_docstring_example():
    assert doctest.testmod(vr) == (0, 3)


def test_reference_names_everything_public():
    words = set(re.findall(r"\w+", (DOCS / "library.md").read_text(encoding="utf-8")))
    assert set(vr.__all__) <= words
