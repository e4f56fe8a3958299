"""The command line. It holds no logic that a script cannot call."""

from .commands import app


def main() -> None:
    app(prog_name="chronnectome")
