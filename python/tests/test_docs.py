import re
import subprocess

import pytest

from choicelab._program import find_program

BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["own-models.md", "python.md"])
def test_the_manual_can_be_followed(page, examples, sales, tmp_path, monkeypatch):
    """Files are saved, Python is run, and so is each choicelab command but those on the juice data."""
    monkeypatch.chdir(tmp_path)
    sales.to_csv("sales.csv", index=False)
    names = {"__name__": "__main__"}
    for language, file, code in BLOCK.findall((examples.parent / "docs" / page).read_text(encoding="utf-8")):
        if file:
            (tmp_path / file).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "sh" and "juice" not in code:
            for arguments in re.findall(r"^choicelab (.*)", code, re.MULTILINE):
                subprocess.run(["sh", "-c", f'"$0" {arguments}', find_program(None)], check=True)
    assert (tmp_path / "runs" / "out" / "report.html").exists()
