"""An import-linter contract: only a package's own modules import its private ones."""

from importlinter import Contract, ContractCheck, output


class Doors(Contract):
    def check(self, graph, verbose):
        breaches = [
            f"{importer} -> {module}"
            for module in sorted(graph.modules)
            if _is_behind_a_door(module)
            for importer in graph.find_modules_that_directly_import(module)
            if not f"{importer}.".startswith(f"{module.rpartition('.')[0]}.")
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach)


def _is_behind_a_door(module):
    """`_base.check` and `_base.limits` are namespaces that their package exports."""
    return "." in module and module not in ("sharpbounds._base.check", "sharpbounds._base.limits")
