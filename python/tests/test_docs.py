import re
import shutil

from PIL import Image
from support import REPOSITORY


def test_the_examples_run(tmp_path, monkeypatch, capsys):
    shutil.copy(REPOSITORY / "samples" / "coffee.png", tmp_path / "photo.png")
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall("```python\n(.*?)```", (REPOSITORY / "docs" / "python.md").read_text(), re.DOTALL)), {})
    assert capsys.readouterr().out.startswith("600 400 (32, 64, 3) ")
    with Image.open("thumbnail.jpg") as thumbnail:
        assert thumbnail.size == (200, 133)
