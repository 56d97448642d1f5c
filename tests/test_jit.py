import os
import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow
CODE = "import vrtlib as vr; print(vr.__file__, vr.Antithetic().sample(2, 1).sum())"


@pytest.mark.skipif(sys.platform != "linux", reason="sets the cache folder as Linux does")
@pytest.mark.parametrize("cache_is_writable", [True, False])
def test_a_package_that_cannot_be_written_to_still_works(root, tmp_path, cache_is_writable):
    package, cache = tmp_path / "vrtlib", tmp_path / "cache"
    shutil.copytree(root / "vrtlib", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "designs" / "__pycache__").touch()  # A file in a folder's place stops even root.
    if not cache_is_writable:
        cache.touch()
    environment = os.environ | {"XDG_CACHE_HOME": str(cache)}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", CODE]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert printed == f"{package / '__init__.py'} 1.0\n"
    assert any(tmp_path.rglob("*.nbi")) == cache_is_writable


@pytest.mark.parametrize(
    ("file", "old", "new", "code"),
    [
        (  # A function that a kernel inlines.
            "distributions/special.py",
            "values[index] = mean * (",
            "values[index] = 2 * mean * (",
            "vr.SerialLine([vr.Exponential(1)], buffers=0, parts=1)([[0.5]])[0]",
        ),
        (  # A constant that a kernel freezes.
            "designs/uniforms.py",
            "LOWEST = 2.0**-53",
            "LOWEST = 2.0**-52",
            "(b := np.zeros((1, 1)), vr.LatinHypercube().arrange(b, 1, np.ones(1, bool)))[0][0, 0]",
        ),
    ],
    ids=["function", "constant"],
)
def test_a_change_in_another_file_reaches_a_cached_kernel(root, tmp_path, file, old, new, code):
    def result():
        command = [sys.executable, "-c", f"import numpy as np, vrtlib as vr; print({code})"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return float(subprocess.check_output(command, cwd=tmp_path, env=environment))

    def cached():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}

    package = tmp_path / "vrtlib"
    shutil.copytree(root / "vrtlib", package, ignore=shutil.ignore_patterns("__pycache__"))
    before, compiled = result(), cached()
    assert result() == before and cached() == compiled != {}
    source = (package / file).read_text("utf-8")
    assert old in source
    (package / file).write_text(source.replace(old, new), "utf-8")
    assert result() / before == pytest.approx(2)


def test_only_the_first_command_says_that_it_is_compiling(tmp_path):
    command = [sys.executable, "-m", "vrtlib", "analyze", "five-arc"]
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "capture_output": True}
    first, second = (subprocess.run(command, check=True, **options).stderr for _ in range(2))
    assert first.count(b"compiling") == 1 and second == b""
