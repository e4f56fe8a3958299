from typer.testing import CliRunner

from chronnectome.cli import app

PLAIN = ["--space", "sensors", "--span", "first", "--ica", "none"]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))
