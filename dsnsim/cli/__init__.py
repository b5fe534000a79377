"""The command line: parse, call the library, print. Heavy imports wait until a command needs them."""

import gc
import os
import sys
import threading
from collections.abc import Callable, Sequence

from cyclopts import App, CycloptsError, Parameter

from dsnsim.cli import critical, questions, results, runs, setup, studies
from dsnsim.cli.terminal import complain
from dsnsim.core.errors import InputError, SolverError
from dsnsim.core.release import __version__

app = App(
    name="dsnsim",
    help="Simulate the lifetime of directional and wireless sensor networks. Try: dsnsim run campus",
    version=__version__,
    default_parameter=Parameter(negative=(), json_list=False),
    suppress_keyboard_interrupt=False,
    help_format="plaintext",
    result_action="return_value",
)
_COMMANDS: tuple[Callable[..., int | None], ...] = (
    runs.run,
    runs.solve,
    runs.bound,
    critical.critical,
    studies.compare,
    studies.rerun,
    questions.size,
    questions.design,
    results.report,
    results.verify,
    setup.init,
    setup.check,
)
for place, command in enumerate(_COMMANDS):
    app.command(command, sort_key=place)
app.command(setup.list_all, name="list", sort_key=len(_COMMANDS))


def exit_status(arguments: Sequence[str]) -> int:
    try:
        return app(list(arguments), exit_on_error=False) or 0
    except CycloptsError:  # it has printed its own message
        return 2
    except InputError as error:
        complain(str(error))
        return 2
    except (SolverError, OSError, MemoryError) as error:
        _complain_of(error, str(error) or "Out of memory. Use a smaller scenario.")
        return 1
    except KeyboardInterrupt as error:
        _complain_of(error, "Interrupted.")
        return 1


def _complain_of(error: BaseException, words: str) -> None:
    """Only the code that held a folder knows what became of it, and it says so in the error's notes."""
    complain(" ".join([words, *getattr(error, "__notes__", ())]))


def main() -> None:
    # The libraries' objects are many and last to the end. Searching them for garbage, as they load and again at exit,
    # would take a fifth of a short command's time.
    gc.set_threshold(200_000)
    status = exit_status(sys.argv[1:])
    gc.freeze()
    if status and any(thread.name == "dsnsim-highs" for thread in threading.enumerate()):
        # Python would wait for the interrupted solver, which can take seconds to notice.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
