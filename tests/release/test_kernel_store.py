"""Where compiled kernels are kept. A file in a folder's place stands for a folder that not even root can write."""

import importlib.util
import sys

import numba
import pytest

from xvoxel_occ import compiling


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Imports and calls a kernel as a new process would, and tells whether it had to be compiled."""
    (tmp_path / "site").mkdir()
    source = tmp_path / "site" / "doubling.py"
    source.write_text("from xvoxel_occ.arrays import kernel\n\n@kernel\ndef twice(x):\n    return 2 * x\n")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run():
        told = []
        monkeypatch.setattr(compiling, "listeners", [lambda: told.append(True)])
        compiling._announce.cache_clear()
        spec = importlib.util.spec_from_file_location("doubling", source)
        monkeypatch.setitem(sys.modules, "doubling", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        assert module.twice(21) == 42
        assert len(told) == sum(module.twice.stats.cache_misses.values())
        return bool(told)

    return run


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
def test_a_read_only_installation_keeps_kernels_in_the_users_cache(compiles, tmp_path):
    (tmp_path / "site/__pycache__").touch()
    assert [compiles(), compiles()] == [True, False]
    assert len(list((tmp_path / "cache").rglob("*.nbc"))) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
@pytest.mark.usefixtures("either_store")
def test_with_nowhere_to_write_it_still_runs_and_tells_a_terminal_the_cure(compiles, tmp_path, monkeypatch, capsys):
    (tmp_path / "site/__pycache__").touch()
    (tmp_path / "cache").touch()
    monkeypatch.setattr("os.isatty", lambda descriptor: True)
    assert [compiles(), compiles()] == [True, True]
    assert capsys.readouterr().err.count("set NUMBA_CACHE_DIR") == 2


def test_kernels_that_the_owner_compiled_serve_other_users(compiles, tmp_path, monkeypatch):
    assert compiles()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "theirs"))
    assert not compiles()


@pytest.mark.parametrize("length", [0, 100])
def test_a_file_that_was_cut_short_is_made_anew(compiles, tmp_path, length):
    compiles()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:length])
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize("terminal", [False, True])
def test_only_a_terminal_is_told_of_compiling(compiles, monkeypatch, capsys, terminal):
    monkeypatch.setattr("os.isatty", lambda descriptor: terminal)
    compiles()
    compiles()
    output = capsys.readouterr()
    assert (output.out, output.err.count("Compiling kernels")) == ("", terminal)


@pytest.fixture(params=["own store", "public cache"])
def either_store(request, monkeypatch):
    """The second stands for a numba whose internals have gone."""
    if request.param == "public cache":
        for name in ("store", "dispatcher"):
            monkeypatch.delitem(sys.modules, f"xvoxel_occ.kernels.{name}", raising=False)
        monkeypatch.delattr("numba.core.caching.InTreeCacheLocator")
    return request.param


def test_a_kernel_is_kept_until_a_helper_in_another_file_changes(either_store, tmp_path, monkeypatch):
    package = tmp_path / "scaling"
    package.mkdir()
    (package / "outer.py").write_text(
        "from xvoxel_occ.arrays import kernel\nfrom .inner import factor\n"
        "@kernel\ndef scaled(x):\n    return factor() * x\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(factor):
        (package / "inner.py").write_text(
            f"from xvoxel_occ.arrays import leaf_kernel\n@leaf_kernel\ndef factor():\n    return {factor}\n"
        )
        compiling._digest.cache_clear()
        importlib.invalidate_caches()
        scaled = importlib.import_module("scaling.outer").scaled
        outcome = scaled(7), bool(scaled.stats.cache_hits)
        for name in ("scaling", "scaling.inner", "scaling.outer"):
            del sys.modules[name]
        return outcome

    assert [run(2), run(2), run(3)] == [(14, False), (14, True), (21, False)]
    assert any(package.rglob("*.nbi")) == (either_store == "public cache")


def test_an_option_that_numba_has_dropped_is_left_out(monkeypatch):
    monkeypatch.setattr(compiling, "_INTERNAL_OPTIONS", ("_dropped",))
    assert compiling.compiled(lambda x: 2 * x, stored=False, _dropped=True)(21) == 42
