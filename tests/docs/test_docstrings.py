"""What ``help`` shows of each public function."""

import inspect
import re

import pytest

from tests.docs.test_manual import public

FUNCTIONS = {name: thing for name, thing in public().items() if inspect.isfunction(thing)}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_describes_its_arguments_its_result_and_its_errors(name):
    text, signature = inspect.getdoc(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    _, *parts = re.split(r"^(\w+)\n-+$", text, flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    described = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", sections.get("Parameters", ""), re.MULTILINE)))
    assert set(signature.parameters) <= set(described)
    assert "Returns" in sections or signature.return_annotation in (None, "None")
    assert "Raises" in sections or not signature.parameters
    # Without postponed annotations, NumPy's ArrayLike is written out, and fills the screen.
    assert "_SupportsArray" not in str(signature)
