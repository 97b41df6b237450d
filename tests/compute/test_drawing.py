import pytest

from windscen.compute.drawing import Layout


@pytest.mark.parametrize(("sites", "workers", "tasks"), [(74, 2, 74), (74, 100, 148), (740, 100, 740), (1, 2, 8)])
def test_every_block_is_drawn_once_in_few_tasks(sites, workers, tasks):
    columns = Layout(sites, 2000, 8760, max_sites_per_chunk=1).columns_by_task(0, workers)
    assert [block.index for task in columns for _, blocks in task for block in blocks] == list(range(8))
    assert sites * len(columns) == tasks


@pytest.mark.parametrize(
    ("sites", "workers", "sizes"), [(74, 2, [1] * 10), (8, 2, [4, 4, 2]), (740, 100, [3, 3, 3, 1])]
)
def test_many_sites_share_few_scenarios_at_a_time(sites, workers, sizes):
    layout = Layout(sites, 20_000, 8760, max_sites_per_chunk=1)
    waves = layout.waves(columns := layout.columns_by_task(0, workers), workers)
    assert [len(wave) for wave in waves] == sizes
    assert [task for wave in waves for task in wave] == columns
