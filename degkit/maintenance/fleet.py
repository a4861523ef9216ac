"""Another address for `degkit.fleet`, which programs and pickles may use."""

from degkit.fleet import Fleet, analyse_fleet

__all__ = ["Fleet", "analyse_fleet"]
