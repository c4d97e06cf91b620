"""How a command shows warnings."""

from click.testing import CliRunner

from xorweave.cli.main import cli


def test_each_command_shows_a_warning_once(tmp_path):
    words = ["generate", "secded:k=8", "--lut", "none", "--max-depth", "1", "--no-verify"]
    for folder in ("first", "second"):
        result = CliRunner().invoke(cli, [*words, "-o", str(tmp_path / folder)])
        warnings = [line for line in result.stderr.splitlines() if line.startswith("warning: ")]
        assert result.exit_code == 0
        assert warnings and len(warnings) == len(set(warnings))
