from pathlib import Path

import click

from ..read.text import shown_path
from ..results.merge import merge as merge_folders
from .console import Console, close_run
from .options import folder_option, overwrite_option


@click.command(short_help="Join the batches of a run into one results folder.")
@click.argument("batches", nargs=-1, required=True, metavar="BATCH_DIR...")
@folder_option
@overwrite_option
def merge(batches: tuple[str, ...], output: str, overwrite: bool) -> None:
    """Join the folders of `ilpdtl reconcile --batch K/N` into the folder that one run would have made."""
    statuses = merge_folders([Path(batch) for batch in batches], Path(output), overwrite, Console().note)
    close_run(statuses, shown_path(output))
