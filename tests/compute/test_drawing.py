import pytest

from windscen.compute.drawing import Layout


@pytest.mark.parametrize(("sites", "workers", "tasks"), [(74, 2, 74), (74, 100, 148), (740, 100, 740), (1, 2, 8)])
def test_every_block_is_drawn_once_in_few_tasks(sites, workers, tasks):
    columns = Layout(sites, 2000, 8760, max_sites_per_chunk=1).columns_by_task(0, workers)
    assert [block.index for task in columns for _, blocks in task for block in blocks] == list(range(8))
    assert sites * len(columns) == tasks
