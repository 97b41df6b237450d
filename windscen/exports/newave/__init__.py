"""Wind for NEWAVE: as fixed MW, the way official decks carry it, or as equivalent farms."""
