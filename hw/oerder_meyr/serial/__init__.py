"""The blocks of a core that is folded so far that it works on one word at a time."""
