import pytest

import treemeans as tm
from treemeans.io.newick.batches import parse_all


@pytest.fixture(params=["parser", "scanner"])
def read(request, tmp_path, monkeypatch):
    """Read a file with some content: once as a small file is read, and once as a large one."""
    if request.param == "scanner":
        monkeypatch.setattr("treemeans.io.formats.parse_all", lambda *given: parse_all(*given[:2], True, given[3]))

    def read(content, **options):
        (tmp_path / "trees").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tm.read(tmp_path / "trees", **options)

    return read
