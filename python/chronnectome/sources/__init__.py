"""From electrodes to cortical regions."""

from .regions import is_regions, read_head, region_operator, to_regions, why_not_sources

__all__ = ["is_regions", "read_head", "region_operator", "to_regions", "why_not_sources"]
