"""Out-of-sample scores of `extend` beside brightwind's methods, on the same cleaned hours of brightwind's demo mast.

    python benchmarks/brightwind_mast.py PYTHON

PYTHON is an interpreter that has brightwind, which is no dependency of this project. It runs this same file to
make its predictions. The data are `mast/` under WINDSCEN_TEST_DATA.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

TEST_FROM = pd.Timestamp("2017-01-09 03:00")  # UTC; midnight in the default workspace zone
LOCAL = pd.Timedelta("-3h")
COVERAGE = 0.8


def predict_with_brightwind(file: Path) -> None:
    """Replace the table of hours in `file` with each method's predictions."""
    from brightwind import Correl

    hours = pd.read_csv(file, index_col=0, parse_dates=True)
    # No measurement from the test period goes in, since `synthesize` splices in those that it was given.
    fitted = hours[hours.index < TEST_FROM]
    speeds = hours["reference"], fitted["measured"].dropna()
    np.random.seed(0)  # noqa: NPY002 (SpeedSort draws directions for calms from the global stream)
    models = {
        "OrdinaryLeastSquares": Correl.OrdinaryLeastSquares(*speeds, "1h"),
        "OrdinaryLeastSquares, 12 sectors": Correl.OrdinaryLeastSquares(*speeds, "1h", ref_dir=hours["direction"]),
        "OrthogonalLeastSquares": Correl.OrthogonalLeastSquares(*speeds, "1h"),
        "SpeedSort": Correl.SpeedSort(speeds[0], hours["direction"], speeds[1], fitted["vane"].dropna(), "1h"),
    }
    for model in models.values():
        model.run(show_params=False)
    pd.DataFrame({name: model.synthesize().iloc[:, 0] for name, model in models.items()}).to_csv(file)


def our_predictions(folder: Path, align: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The hours as `extend` cleans them, and its predictions with and without residuals."""
    import windscen
    from windscen.methods import EXTEND

    workspace, place = windscen.from_tables(), {"site": "M", "timezone": "UTC"}
    windscen.ingest(workspace, "reanalysis", folder / "merra2_ne.csv.gz", **place)
    windscen.ingest(workspace, "observations", folder / "mast.csv.gz", column="Spd80mN", **place)
    windscen.ingest(workspace, "observations", folder / "cleaning_log.csv", **place)
    runs = {
        method: windscen.extend(workspace, method=method, test_from=f"{TEST_FROM}Z", align=align, seed=0).isel(site=0)
        for method in EXTEND.modules
    }
    made = {f"`{method}`": run["wind_speed"].to_series() for method, run in runs.items()}
    made["`lagged`, with residuals"] = runs["lagged"]["wind_speed_with_residuals"].to_series()

    reference, mast = (
        pd.read_csv(folder / name, index_col=0, parse_dates=True) for name in ("merra2_ne.csv.gz", "mast.csv.gz")
    )
    vane = np.radians(mast["Dir78mS"]).shift(-align * int(runs["lagged"]["clock_offset_h"]), freq="h")
    east, north = (part(vane).resample("h").mean() for part in (np.sin, np.cos))
    hours = {
        "measured": runs["lagged"]["observed_wind_speed"].to_series(),
        "reference": reference["WS50m_m/s"],
        "direction": reference["WD50m_deg"],
        "vane": np.degrees(np.arctan2(east, north)) % 360,
    }
    return pd.DataFrame(hours).dropna(subset="reference")[str(mast.index[0].date()) :], pd.DataFrame(made)


def scores(predicted: pd.Series, measured: pd.Series) -> list[str]:
    """As `extend` scores: R² against the fitted period's mean, over local days and months that are well covered."""
    baseline = measured[measured.index < TEST_FROM].mean()
    seen = measured[measured.index >= TEST_FROM].dropna()
    pairs = pd.DataFrame({"made": predicted.reindex(seen.index), "seen": seen}).shift(freq=LOCAL)
    if pairs["made"].isna().any():
        sys.exit(f"{predicted.name} leaves some test hours without a prediction")
    days, months = pairs.resample("D"), pairs.resample("MS")
    steps = (
        pairs,
        days.mean()[days.size() >= 24 * COVERAGE],
        months.mean()[months.size() >= 24 * COVERAGE * months.size().index.days_in_month],
    )
    r2 = [1 - ((step.made - step.seen) ** 2).sum() / ((step.seen - baseline) ** 2).sum() for step in steps]
    mape = [100 * abs(step.made / step.seen - 1)[step.seen > 0].mean() for step in steps]
    bias, spread = pairs.made.mean() / pairs.seen.mean() - 1, pairs.made.std() / pairs.seen.std()
    return [*(f"{value:.3f}" for value in r2), *(f"{value:.1f}" for value in mape), f"{bias:+.1%}", f"{spread:.2f}"]


def compare(python: str, align: bool) -> None:
    hours, ours = our_predictions(Path(os.environ["WINDSCEN_TEST_DATA"]) / "mast", align)
    with tempfile.TemporaryDirectory() as folder:
        hours.to_csv(file := Path(folder) / "hours.csv")
        subprocess.run([python, "-Wignore::FutureWarning", __file__, "--predict", file], check=True)
        theirs = pd.read_csv(file, index_col=0, parse_dates=True).add_prefix("brightwind ")
    known = hours["measured"].dropna().index
    print("\nThe mast's clock", "moved to match the reference" if align else "as recorded")
    print(f"{(known < TEST_FROM).sum():,} hours fitted, {(known >= TEST_FROM).sum():,} tested, to {known[-1]:%F}\n")
    print("| Method | R² hourly | daily | monthly | MAPE (%) hourly | daily | monthly | Bias | Deviation kept |")
    print("|---" * 9 + "|")
    for name, predicted in (*ours.items(), *theirs.items()):
        print(f"| {' | '.join([name, *scores(predicted, hours['measured'])])} |")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--predict", table]:
            predict_with_brightwind(Path(table))
        case [interpreter] if "WINDSCEN_TEST_DATA" in os.environ:
            for moved in (False, True):
                compare(interpreter, moved)
        case _:
            sys.exit(__doc__)
