import errno
import os

import pytest

from reduction.basics.exceptions import InputError
from reduction.tables.output import Number, fixed, replacing, table_lines, write_table

ROWS = [["=1+1", -3, fixed(-0.25, 3), Number("52:24:24.677")], ["März; a.b, c", 0, fixed(None, 3), "-x"]]


def test_a_plain_table():
    wanted = "a,b,c,d\n'=1+1,-3,-0.250,52:24:24.677\n\"März; a.b, c\",0,,'-x\n"
    assert "".join(table_lines(list("abcd"), iter(ROWS))) == wanted


def test_a_german_table(tmp_path):
    write_table(tmp_path / "t.csv", list("abcd"), ROWS, german=True)
    wanted = "\ufeffa;b;c;d\r\n'=1+1;-3;-0,250;52:24:24,677\r\n\"März; a.b, c\";0;;'-x\r\n"
    assert (tmp_path / "t.csv").read_bytes() == wanted.encode()


def test_no_negative_zero_and_no_nan():
    assert (fixed(-1e-9, 2), fixed(float("nan"), 2)) == (Number("0.00"), None)


@pytest.fixture
def good(tmp_path):
    (tmp_path / "report.pdf").write_text("good")
    return tmp_path / "report.pdf"


def test_the_target_changes_only_at_the_end(good):
    with replacing(good) as temporary:
        temporary.write_text("new")
        assert (temporary.parent, temporary.suffix, good.read_text()) == (good.parent.resolve(), ".pdf", "good")
    assert (good.read_text(), list(good.parent.iterdir())) == ("new", [good])


def test_an_interrupted_export_leaves_the_good_file(good):
    with pytest.raises(KeyboardInterrupt), replacing(good) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert (good.read_text(), list(good.parent.iterdir())) == ("good", [good])


@pytest.mark.parametrize(
    ("call", "code", "cause"), [("fsync", errno.ENOSPC, "disk is full"), ("open", errno.EACCES, "read-only")]
)
def test_a_full_disk_or_a_read_only_folder(good, monkeypatch, call, code, cause):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch, pytest.raises(InputError, match=rf"report\.pdf: .*{cause}"):
        patch.setattr(os, call, fail)
        write_table(good, ["a"], [[1]])
    assert (good.read_text(), list(good.parent.iterdir())) == ("good", [good])


@pytest.mark.parametrize(("name", "cause"), [("gone/t.csv", "folder does not exist"), (".", "not a file")])
def test_a_target_that_cannot_be_a_file(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_table(tmp_path / name, ["a"], [])


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")
def test_a_link_and_the_permissions_survive(good):
    good.chmod(0o640)
    (link := good.with_name("link.csv")).symlink_to(good)
    write_table(link, ["a"], [[1]])
    assert (link.is_symlink(), good.read_text(), good.stat().st_mode & 0o777) == (True, "a\n1\n", 0o640)
