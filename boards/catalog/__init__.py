"""One module for each board, with its `BOARD`. The module's name is the value of --board."""
