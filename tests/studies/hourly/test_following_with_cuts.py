import numpy as np

import windscen
from tests import support
from tests.studies.power import limited


def test_followed_years_can_be_cut(tmp_path):
    workspace = windscen.init(tmp_path)
    windscen.ingest(workspace, "sites", support.sites(*limited.CODES))
    windscen.ingest(workspace, "reanalysis", support.reanalysis("A", days=6 * 365 + 2, start="2016-01-01 03:00"))
    windscen.ingest(workspace, "curves", support.table_curves("A"))
    limited.ingest_as_ons(workspace, limited.records(365)[1])
    cuts, months = windscen.curtailment(workspace), windscen.scenarios_monthly(workspace, sites="A", months=12, n=10)
    years = windscen.scenarios_hourly(workspace, follow=months, curtailment=cuts)
    assert (years.delivered_mw <= years.power_mw).all()
    assert np.isclose(years.share_cut.item(), cuts.share_lost.sel(site="A").item(), atol=0.03)
    guarantee = windscen.guarantee(workspace, years, curtailment=cuts)
    assert guarantee.p50_curtailed_mw.item() < guarantee.p50_mw.item()
    assert "After cuts" in windscen.report(workspace, years).read_text("utf-8")
