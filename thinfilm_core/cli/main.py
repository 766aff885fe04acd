"""The entry point. Exit codes: 0 done, 1 no design or not saved, 2 bad input, 130 interrupted."""

import json
import os
import sys
from collections.abc import Sequence

from thinfilm_core.cli import commands
from thinfilm_core.cli.arguments import parser
from thinfilm_core.cli.console import say, use_unicode
from thinfilm_core.cli.dashboard import run_app
from thinfilm_core.cli.fit import run_fit
from thinfilm_core.cli.run_sheet import run_run_sheet
from thinfilm_core.cli.tolerances import run_tolerances
from thinfilm_core.cli.values import check_counts
from thinfilm_core.errors import OUT_OF_MEMORY, InputError, NoDesignError
from thinfilm_core.formats.tables.decoding import recording_reads

_COMMANDS = {
    "design": commands.run_design,
    "sweep": commands.run_sweep,
    "evaluate": commands.run_evaluate,
    "tolerances": run_tolerances,
    "runsheet": run_run_sheet,
    "material": commands.run_material,
    "measurement": commands.run_measurement,
    "fit": run_fit,
    "catalogue": commands.run_catalogue,
}


def main(arguments: Sequence[str] | None = None) -> int:
    use_unicode()
    try:
        flags, others = parser().parse_known_args(arguments)
        if flags.command == "app":
            run_app(flags.shared, others)
            return 0
        if others:
            raise InputError(
                f"Unknown option {' '.join(others)}. See 'thinfilm {flags.command} --help'."
            )
        check_counts(flags)
        with recording_reads() as flags.files_read:
            answer = _COMMANDS[flags.command](flags)
        print(json.dumps(answer.data) if flags.json else "\n".join(answer.lines), flush=True)
    except (InputError, NoDesignError, MemoryError) as error:
        say(f"thinfilm: {OUT_OF_MEMORY if isinstance(error, MemoryError) else error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        say("thinfilm: interrupted.")
        return 130
    except BrokenPipeError:  # as with `| head`; Python would complain again when it flushes
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return answer.exit_code
