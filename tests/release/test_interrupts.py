"""Ctrl-C, in the places where Python alone would not stop."""

import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it takes POSIX signals")

_PROGRAM = """\
import ctypes, hashlib, time
from xvoxel_occ.cli.exits import leave, status_of
from xvoxel_occ.files import replacing

def wait():
    print("ready", flush=True)
    time.sleep(600)

def in_native_code():
    print("ready", flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)

def in_a_callback():
    ctypes.CFUNCTYPE(None)(wait)()

def swallowed():
    try:
        wait()
    except BaseException:
        pass

def work():
    with replacing("result.txt") as scratch:
        scratch.write_text("half")
        {place}()
        time.sleep(600)

leave(status_of(work))
"""


@pytest.mark.parametrize("place", ["wait", "in_native_code", "in_a_callback", "swallowed"])
def test_ctrl_c_stops_quietly_and_leaves_the_old_file(place, tmp_path):
    (tmp_path / "result.txt").write_text("old")
    command = [sys.executable, "-c", _PROGRAM.format(place=place)]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"ready\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.2)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60) == (b"", b"")
        finally:
            process.kill()
    assert process.returncode == 130
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"result.txt": "old"}
