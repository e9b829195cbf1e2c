"""--help, in titled groups."""

import click

# Each group's options, by their long flags. Any other option comes under "Options".
OPTION_GROUPS = {
    "Trees": "species genes gene-list samples burn-in outgroup resolve-species reroot collapse-below",
    "The species of each gene": "map map-order species-from separators drop-unknown",
    "Further tables (each may be FILE:COLUMN)": "annotations display-names gene-counts missing",
    "Dates": "dated constraints ages",
    "Model": (
        "dup-cost transfer-cost loss-cost dup-range transfer-range no-transfers no-transfer-loss unsampled "
        "correct-trees sample-weight exact-trees ignore-lengths"
    ),
    "Species tree": "species-count age sampled",
    "Families": (
        "families least-genes young dup-rate transfer-rate loss-rate rate-spread length-spread replacing"
    ),
    "Results": (
        "output to formats histories needed no-support sparse-branches host-parasite enewick-tag write-model "
        "resume overwrite"
    ),
    "Search": "trials bootstrap seed time-limit jobs memory batch method solver",
    "Reading": "strict encoding dry-run",
}
COMMAND_GROUPS = {
    "Probabilities, from a whole study": "estimate root",
    "Cheapest histories, with proofs": "reconcile date costs significance merge",
    "Tools": "verify convert simulate",
}


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            max(option.opts, key=len).removeprefix("--"): record
            for option in self.get_params(ctx)
            if (record := option.get_help_record(ctx))
        }
        groups = {title: names.split() for title, names in OPTION_GROUPS.items()}
        for title, names in {**groups, "Options": [*records]}.items():
            if rows := [records.pop(name) for name in names if name in records]:
                with formatter.section(title):
                    formatter.write_dl(rows)


class GroupedCommands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in COMMAND_GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(x, self.commands[x].get_short_help_str(100)) for x in names.split()])
