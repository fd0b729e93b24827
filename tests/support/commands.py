"""Running a command in this process, as its user would see it."""

import io
import json
import shlex
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from symlock.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def symlock(*parts):
    """Strings are split as a shell would; paths and numbers are one word each."""
    words = [w for p in parts for w in (shlex.split(p) if isinstance(p, str) else [str(p)])]
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(words)
    return Outcome(status, out.getvalue(), err.getvalue())


def facts(*parts):
    """What a command that must succeed prints under --json."""
    outcome = symlock(*parts, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def refusal(*parts):
    """The one line of a command that must refuse."""
    outcome = symlock(*parts)
    assert (outcome.status, outcome.out) == (2, ""), outcome
    assert outcome.err.startswith("symlock: error: ")
    assert outcome.err.count("\n") == 1, outcome.err
    return outcome.err
