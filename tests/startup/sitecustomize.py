"""Python reads this as each process of the tests starts, because `conftest.py` puts it on the path.

The tests start about a hundred kernels and commands, which spend much of their time in importing.
"""

import atexit
import gc
import sys

# Imports make many objects and little garbage, so searches for it take half of their time.
gc.set_threshold(100_000, 20, 20)
atexit.register(gc.freeze)

# nbgrader brings this parser with it, and jsonschema imports it whenever it is there. That takes
# over a second, although no notebook needs it.
sys.modules["rfc3987_syntax"] = None
