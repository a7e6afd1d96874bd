import os
import shutil
import tempfile

# Set before anything is imported, and inherited by commands that tests start: no test touches the user's cache.
_cache = tempfile.mkdtemp(prefix="henmodel-tests-")
os.environ["XDG_CACHE_HOME"] = _cache
os.environ.setdefault("OMP_NUM_THREADS", "1")


def pytest_unconfigure():
    shutil.rmtree(_cache, ignore_errors=True)
