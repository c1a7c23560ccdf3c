from pathlib import Path

import click

from calc.wording import counted
from daq.cli.common import PATH, json_option, print_json
from daq.runfile.verification import verify_folder


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@json_option
def verify(folder: Path, as_json: bool) -> None:
    """Check a run file's hashes, and recompute it."""
    found = verify_folder(folder)
    if as_json:
        print_json(found)
    elif found["ok"]:
        runs = ", ".join("run {name} is {status}".format(**run) for run in found["runs"])
        click.echo(f"{folder}: OK. {found['files']} files match their hashes; recomputed, {runs}")
    else:
        click.echo(f"{folder}: FAILED, with {counted(len(found['differences']), 'difference')}")
        for difference in found["differences"]:
            shown = (c if c.isprintable() else ascii(c)[1:-1] for c in difference["message"])
            click.echo(f"  {''.join(shown)}")
        if found["written_by"] not in (None, found["checked_by"]):
            click.echo("  ductflow {written_by!r} wrote it; this is {checked_by!r}".format(**found))
    if not found["ok"]:
        raise click.exceptions.Exit(1)
