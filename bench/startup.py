"""The import and --help beside `import pandas`, each in a new process."""

import subprocess
import sys

from harness import compare, finish, timed


def seconds(*arguments: str) -> float:
    return timed(
        lambda: subprocess.run([sys.executable, *arguments], capture_output=True, check=True), 9
    )[0]


theirs = seconds("-c", "import pandas")
compare("import chronnectome", seconds("-c", "import chronnectome"), "import pandas", theirs, 1)
compare("chronnectome --help", seconds("-m", "chronnectome", "--help"), "import pandas", theirs, 1)
finish()
