"""Axes that several pages share."""

from windscen.reports.language.phrases import MONTHS, say
from windscen.reports.parts.charts import Axis

MONTH_OF_YEAR = Axis(say("Month"), MONTHS)
MONTH = Axis(say("Month"), by_month=True)
LOCAL_HOUR = Axis(say("Local hour"), step=6)
WIND = Axis(say("Wind speed (m/s)"))
MEAN_WIND = Axis(say("Mean wind (m/s)"))
MEAN_POWER = Axis(say("Power (average MW)"))
DENSITY = Axis(say("Density (s/m)"), from_zero=True)
EXCEEDED = Axis(say("Chance of exceeding (%)"))
