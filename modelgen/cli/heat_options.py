"""The options that say which parts of a netlist heat, and where their heat goes."""

import click

from modelgen.cli import options
from modelgen.simulation.drivers.process import TIME_LIMIT

heat_options = options.all_of(
    click.option(
        "--heat",
        multiple=True,
        metavar="all|NAME,...",
        help="Devices, parts such as X1, paths such as X1.Q3, or cards.",
    ),
    click.option(
        "--set", "settings", multiple=True, metavar="[NAME.]rth=K/W", help="Also cth. For all, or those named."
    ),
    click.option(
        "--sink", multiple=True, metavar="NAME,...=K/W[:J/K]|NETWORK.toml", help="A heat sink that they share."
    ),
    click.option("--thermal", multiple=True, metavar="[NAME=]NETWORK.toml", help="A network in place of rth and cth."),
    click.option(
        "--time-limit", type=options.WithUnit("s"), help=f"For each run of ngspice.  [default: {TIME_LIMIT:g}]"
    ),
)
