"""The benchmark's sweep has a case for every option that changes the amount of work."""

import re

from nodaltest.cli.main import cli
from scripts.benchmarks.workloads import CASES

# These name or describe an input or an output, set a constant, or say where the work runs.
WITHOUT_CASES = """
    accept alpha column-covariance decimal delimiter dyadic-options encoding field jobs labels
    layout match-by-position node-id nodes nodes-options output panel quiet range receiver-column
    replicate-axis reverse-value-column row-covariance scheduler seed sender-column sheet skip-rows
    subject-id subjects tables time-column value-column variable
""".split()


def test_every_option_has_a_case():
    covered = {flag for case in CASES for flag in re.findall(r"--([\w-]+)", case.options)}
    commands = (cli.get_command(None, name) for name in cli.list_commands(None))
    options = (option.opts for command in commands for option in command.params)
    names = {next((flag[2:] for flag in flags if flag.startswith("--")), None) for flags in options}
    assert names - covered - {None} == set(WITHOUT_CASES)
