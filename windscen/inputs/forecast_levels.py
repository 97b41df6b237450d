"""Which of a forecast's heights stands for the site's wind, and which tells most about the shear."""

import numpy as np
import pandas as pd

from windscen import frames
from windscen.inputs.fleet import Site
from windscen.schema import NO_HEIGHT, USUAL_HUB_M

_MEMBER_WORTH = 100  # more than any log ratio of two heights, so that a level's members count before its height


def choose_levels(rows: pd.DataFrame, site: Site) -> tuple[np.ndarray, np.ndarray]:
    """For each of one site's rows, whether it is at its member's main level, and whether at its second.

    The main level is the one that most of the issue's members have, and of those the nearest to the hub. The
    second is chosen likewise among the rest, as far from the main one as possible.
    """
    nowhere = np.zeros(len(rows), bool)
    has_speed = rows["wind_speed"].notna().to_numpy() if "wind_speed" in rows else nowhere
    if "height_m" not in rows:
        return has_speed, nowhere
    height = np.nan_to_num(rows["height_m"].to_numpy(), nan=NO_HEIGHT)
    heights = np.sort(pd.unique(height[has_speed]))
    if len(heights) < 2:
        return has_speed, nowhere
    level = np.searchsorted(heights, height)
    issue, member = pd.factorize(frames.raw(rows["issue_time"]))[0], frames.raw(rows["member"])
    held = np.zeros((issue.max() + 1, int(member.max()) + 1, len(heights)), bool)
    held[issue[has_speed], member[has_speed], level[has_speed]] = True
    hub = USUAL_HUB_M if np.isnan(site.hub_height_m) else site.hub_height_m
    log_height = np.log(np.where(heights > NO_HEIGHT, heights, hub))
    shared = _MEMBER_WORTH * held.sum(1, keepdims=True)
    main = np.where(held, shared - abs(log_height - np.log(hub)), -np.inf).argmax(2)
    apart = abs(log_height - log_height[main, None])
    second = np.where(held & (apart > 0), shared + apart, -np.inf).argmax(2)
    at_main = has_speed & (level == main[issue, member])
    return at_main, has_speed & ~at_main & (level == second[issue, member])
