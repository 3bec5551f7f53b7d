"""Read a study's recordings and subjects, from a table or from BIDS."""

from ...moved import alias_moved_modules

alias_moved_modules(__name__)
