"""Users' files to checked, frozen specs."""
