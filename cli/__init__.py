"""The `symlock` command."""
