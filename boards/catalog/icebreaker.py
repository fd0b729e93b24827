"""1BitSquared's iCEBreaker, with an iCE40 UP5K."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from symlock.boards.board import Board

BOARD = Board(
    title="iCEBreaker",
    platform=ICEBreakerPlatform,
    extra_resources=ICEBreakerPlatform.break_off_pmod,
    clock_mhz=30,
    multipliers=8,
    core="polyphase",
    buffer_bytes=512,
    lock_led=("led_g", 1),  # on the snap-off section
    pass_led=("led_g", 0),
    fail_led=("led_r", 0),
    programmer=["iceprog"],
)
