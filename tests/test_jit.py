import os
import shutil
import subprocess
import sys

import pytest

CODE = "import vrtlib as vr; print(vr.__file__, vr.Antithetic().sample(2, 1).sum())"


@pytest.mark.skipif(sys.platform != "linux", reason="sets the cache folder as Linux does")
@pytest.mark.parametrize("cache_is_writable", [True, False])
def test_a_package_that_cannot_be_written_to_still_works(root, tmp_path, cache_is_writable):
    package, cache = tmp_path / "vrtlib", tmp_path / "cache"
    shutil.copytree(root / "vrtlib", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__pycache__").touch()  # A file in a folder's place stops even root.
    if not cache_is_writable:
        cache.touch()
    environment = os.environ | {"XDG_CACHE_HOME": str(cache)}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", CODE]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert printed == f"{package / '__init__.py'} 1.0\n"
    assert any(tmp_path.rglob("*.nbi")) == cache_is_writable
