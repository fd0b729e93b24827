"""Boards, synthesis and export."""
