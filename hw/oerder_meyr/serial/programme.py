"""Straight-line arithmetic on `Word`s, and its translation for a machine with one accumulator.

A programme runs once for each block. The machine's memory is a ring that moves on by a word each
time, so a delay line is a run of words, and a variable is a delay of one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from amaranth import Signal, Value, signed

WORD = signed(32)
OPERAND_BITS = 16  # of the multiplier
_STORE_AFTER = 2  # slots from an instruction until its result can be stored, or its product taken


class Instruction(NamedTuple):
    """It has the memory on one clock, and the accumulator on the next."""

    result: Value | None = None  # for the accumulator
    when: Value | None = None  # a condition for that, read on the first clock
    strobe: Signal | None = None  # rises beside the accumulator as it stands
    address: int = 0
    stores: bool = False
    subtracts: bool = False


@dataclass(eq=False)
class Word:
    """A value in a programme. An operator adds the instructions that work it out."""

    programme: Programme
    instruction: Instruction = field(default_factory=Instruction)
    first: Word | None = None  # the operand in the accumulator
    second: Word | None = None  # and the one from the memory
    source: Word | None = None  # of a word that only stands for what another was `age` blocks ago
    age: int = 0

    def __add__(self, other: Word) -> Word:
        return self.programme.step(Instruction(self.programme.total), self, other, commutes=True)

    def __sub__(self, other: Word) -> Word:
        return self.programme.step(Instruction(self.programme.total, subtracts=True), self, other)

    def __mul__(self, other: Word) -> Word:
        """Of their low OPERAND_BITS."""
        return self.programme.step(Instruction(self.programme.product), self, other, commutes=True)

    def map(self, function: Callable[[Value], Value], when: Value | None = None) -> Word:
        """Through logic of its own, which all like uses share."""
        result = function(self.programme.accumulator)
        result = self.programme.functions.setdefault(repr(result), result)
        return self.programme.step(Instruction(result, when), self)

    def unless(self, condition: Value, other: Word) -> Word:
        return self.programme.step(Instruction(self.programme.operand, condition), self, other)

    def delayed(self, blocks: int) -> Word:
        """Zero at first."""
        return Word(self.programme, source=self, age=blocks)

    def becomes(self, word: Word) -> Word:
        """For a `Programme.variable`: its value in the next block, which is returned."""
        self.source = word
        return word

    def send(self, strobe: Signal) -> Word:
        """Shows it in the accumulator under `strobe`. Gives a mark for `Programme.wait`."""
        return self.programme.step(Instruction(strobe=strobe), self)


class Programme:
    """Its signals are the machine's, for instructions to name as their results."""

    def __init__(self) -> None:
        self.accumulator, self.operand = (
            Signal(WORD, name=name) for name in ("accumulator", "operand")
        )
        self.total, self.product = (Signal(WORD, name=name) for name in ("total", "product"))
        self.functions: dict[str, Value] = {}  # of the accumulator
        self._steps: list[Word] = []
        self._held: Word | None = None  # in the accumulator
        self._waits: dict[int, tuple[Word, int]] = {}

    def receive(self, value: Value) -> Word:
        return self.step(Instruction(value))

    def variable(self) -> Word:
        return Word(self, age=1)

    def wait(self, mark: Word, clocks: int) -> None:
        """What follows comes at least so long after the strobe of `mark`."""
        self._waits[len(self._steps)] = mark, clocks

    def step(
        self,
        instruction: Instruction,
        first: Word | None = None,
        second: Word | None = None,
        commutes: bool = False,
    ) -> Word:
        if commutes and second is self._held:
            first, second = second, first
        if first is not None and first is not self._held:
            self._steps.append(Word(self, Instruction(self.operand), second=first))
        self._steps.append(word := Word(self, instruction, first, second))
        self._held = first if instruction.result is None else word
        return word

    def assemble(self) -> tuple[list[Instruction], int]:
        """The instructions, and how many words of memory they use."""
        homes, size = self._allocate()
        code: list[Instruction] = []
        slots: dict[Word, int] = {}
        unstored: list[Word] = []

        def pad(slot: int) -> None:
            code.extend([Instruction()] * (slot - len(code)))

        def store() -> None:
            for word in unstored:
                pad(slots[word] + _STORE_AFTER)
                code.append(Instruction(address=homes[word], stores=True))
            unstored.clear()

        for at, word in enumerate(self._steps):
            read, age = _origin(word.second) if word.second else (None, 0)
            # A result lasts through one more instruction, which so need not wait for its store.
            if any((each is read and not age) or slots[each] + 1 < len(code) for each in unstored):
                store()
            if at in self._waits:
                store()
                pad(slots[self._waits[at][0]] + self._waits[at][1])
            instruction = word.instruction._replace(address=homes[read] - age if read else 0)
            multiplies, slots[word] = instruction.result is self.product, len(code)
            code.append(Instruction(address=instruction.address) if multiplies else instruction)
            store()
            if multiplies:
                pad(slots[word] + _STORE_AFTER)
                slots[word] = len(code)
                code.append(instruction)
            unstored += [word] * (word in homes)
        store()
        return code, size

    def _allocate(self) -> tuple[dict[Word, int], int]:
        """An address for each word that is read, with room below it for its earlier values."""
        oldest: dict[Word, int] = {}
        for word, age in (_origin(step.second) for step in self._steps if step.second):
            oldest[word] = max(age, oldest.get(word, 0))
        homes, size = {}, 0
        for word, age in oldest.items():
            homes[word], size = size + age, size + age + 1
        return homes, size


def _origin(word: Word) -> tuple[Word, int]:
    """The word that is worked out and stored, and how many blocks ago."""
    age = 0
    while word.source:
        word, age = word.source, age + word.age
    return word, age
