"""Ship the book's sources inside the wheel. An editable install reads them from the checkout instead."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShipSources(BuildHookInterface):
    """Copy the notebooks, pages and tables to ``eegbook/_sources``."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Add the sources to a regular wheel."""
        if self.target_name == "wheel" and version != "editable":
            for name in ("notebooks", "book", "data", "_config.yml"):
                build_data["force_include"][name] = f"eegbook/_sources/{name}"
