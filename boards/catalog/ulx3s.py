"""Radiona's ULX3S, with an ECP5-85F."""

from amaranth_boards.ulx3s import ULX3S_85F_Platform

from symlock.boards.board import Board

BOARD = Board(
    title="ULX3S-85F",
    platform=ULX3S_85F_Platform,
    clock_mhz=75,
    multipliers=156,
    buffer_bytes=8192,
    lock_led=("led", 3),
    pass_led=("led", 2),
    fail_led=("led", 0),
    programmer=["openFPGALoader", "-b", "ulx3s", "-m"],
)
