import os
import stat

import pytest

from sbml_boundary.common.files import write_whole, writing_whole


def test_an_interrupted_write_keeps_the_old_file_and_leaves_no_other(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), writing_whole(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("out.txt", "old")]


def test_links_and_permissions_are_kept(tmp_path):
    path, link = tmp_path / "out.txt", tmp_path / "link"
    path.touch(mode=0o600)
    link.symlink_to(path)
    write_whole(link, "α\r\n")
    assert link.is_symlink()
    assert path.read_bytes() == "α\r\n".encode()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_whole(tmp_path / "pipe", "through")
    assert os.read(reader, 100) == b"through"
    os.close(reader)


def test_a_file_that_the_shell_appends_to_keeps_its_content(tmp_path):
    (tmp_path / "log").write_text("old ")
    with open(tmp_path / "log", "a") as log:
        write_whole(f"/dev/fd/{log.fileno()}", "new")
    assert (tmp_path / "log").read_text() == "old new"
