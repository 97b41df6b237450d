"""Run as a script: the daily flow fails twice and cannot record it, and then another flow ends well."""

import sys
from contextlib import suppress
from pathlib import Path

from flows.outcome import outcome_of
from windscen import WindscenError


def main(folder):
    (record := Path(folder, ".state/flows/daily/last.json")).mkdir(parents=True)  # so that writing it fails
    with suppress(WindscenError), outcome_of("daily", folder):
        raise WindscenError("no room for the run")
    with suppress(WindscenError), outcome_of("daily", folder) as outcome, outcome.despite_failure("exports"):
        raise WindscenError("no room for the files")
    record.rmdir()
    with outcome_of("refresh", folder):
        pass


if __name__ == "__main__":
    main(sys.argv[1])
