from pathlib import Path

from sbml_boundary.cli import main

TUTORIAL = Path(__file__).parents[2] / "examples" / "tutorial"


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def test_the_tutorials_files_are_copied_and_may_be_copied_again(tmp_path):
    assert [main(["examples", str(tmp_path / "new" / "folder")]) for _ in range(2)] == [0, 0]
    assert contents(tmp_path / "new" / "folder") == contents(TUTORIAL)


def test_a_users_file_of_the_same_name_is_kept(tmp_path, capsys):
    (tmp_path / "model.ant").write_text("mine")
    assert main(["examples", str(tmp_path)]) == 2
    assert "model.ant' exists" in capsys.readouterr().err
    assert main(["examples", str(tmp_path / "model.ant")]) == 2
    assert contents(tmp_path) == {"model.ant": b"mine"}
