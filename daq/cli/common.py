"""Arguments and output that several commands share."""

import json
from pathlib import Path

import click

PATH = click.Path(path_type=Path)
station_argument = click.argument("station_file", metavar="STATION", type=PATH)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
measurement_option = click.option("--measurement", metavar="M", help="Only this measurement.")


def tell(message: str) -> None:
    click.echo(message, err=True)


def warn(message: str) -> None:
    tell(f"warning: {message}")


def print_json(data: object) -> None:
    click.echo(json.dumps(data, indent=2))
