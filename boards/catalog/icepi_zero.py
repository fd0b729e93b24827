"""The Icepi Zero, with an ECP5-25F."""

from amaranth_boards.icepi_zero import IcepiZero1_3Platform

from symlock.boards.board import Board

BOARD = Board(
    title="Icepi Zero",
    platform=IcepiZero1_3Platform,
    clock_mhz=75,
    multipliers=28,
    core="polyphase",
    buffer_bytes=4096,
    lock_led=("led", 0),
    pass_led=("led", 1),
    fail_led=("led", 2),
    programmer=["openFPGALoader", "-b", "icepi-zero"],
)
