"""Every ```console and ```python block in the manual runs, page by page, and every link leads somewhere."""

import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

import sbml_boundary as sb

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
TOKEN = re.compile(r"[A-Za-z_]\w*|(?<![\w-])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?%?")
TOLERANCE = 0.05  # figures may differ so much between machines, or else by 1 in their last digit


def run(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[-1]}\n{done.stderr}"
    return done.stdout


def blocks(page, language):
    return [body for kind, body in BLOCK.findall(page.read_text(encoding="utf-8")) if kind == language]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console") + blocks(p, "python")], ids=lambda p: p.name)
def test_the_code_on_a_page_runs(page, tmp_path, one_core):
    for folder in ("examples", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for block in blocks(page, "console"):
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block.replace("\\\n", ""), re.MULTILINE):
            printed = run(["bash", "-c", command], tmp_path)
            for line in shown.splitlines():
                assert is_printed(line, printed), f"{page.name} shows\n{line}\nbut `{command}` prints\n{printed}"
    if code := blocks(page, "python"):
        printed = run([sys.executable, "-c", "\n".join(code)], tmp_path)
        for shown in re.findall(r"^print\(.*\)  # (\[.*\])$", "\n".join(code), re.MULTILINE):
            assert shown in printed.splitlines()


def test_the_first_command_of_the_readme_gives_the_answer_that_it_quotes(tmp_path):
    shutil.copytree(ROOT / "models", tmp_path / "models")
    command = blocks(PAGES[0], "text")[0].splitlines()[0].rpartition("&& .venv/bin/")[2]
    (answer,) = re.findall(r'The answer is "(.*?)"', PAGES[0].read_text("utf-8"))
    assert is_printed(answer, run(["bash", "-c", command], tmp_path))
    assert sb.read_annotations(tmp_path / "annotated.xml").verdict["Grb"] == "boundary"


def is_printed(line, printed):
    """Whether the line's words and numbers stand together in the output, however that is wrapped."""
    wanted, tokens = TOKEN.findall(line), TOKEN.findall(printed)
    return any(all(map(agrees, wanted, tokens[start:], strict=False)) for start in range(len(tokens) - len(wanted) + 1))


def agrees(shown, printed):
    """Words and counts are exact."""
    if not (shown.lstrip("-")[0].isdigit() and printed.lstrip("-")[0].isdigit()):
        return shown == printed
    if shown.endswith("%") != printed.endswith("%") or not re.search("[.e%]", shown + printed):
        return shown == printed
    ours, theirs = (Decimal(text.rstrip("%").replace(",", "")) for text in (shown, printed))
    return abs(ours - theirs) <= max(TOLERANCE * abs(float(ours)), Decimal(10) ** ours.as_tuple().exponent)


@pytest.mark.parametrize(
    ("line", "right"),
    [
        ("K boundary 32% (20% to 35%) 0.41 in 11 runs", True),
        ("K boundary 33% (20% to 35%) 0.42", True),
        ("K boundary 42%", False),
        ("35%) 0.51", False),
        ("35%) -0.41", False),
        ("in 12 runs", False),
        ("S boundary", False),
    ],
)
def test_a_wrong_figure_fails(line, right):
    assert is_printed(line, "K  boundary  32% (20% to 35%)  0.41\nin 11 runs") == right


@pytest.mark.parametrize("page", [*PAGES, ROOT / "benchmarks" / "README.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
