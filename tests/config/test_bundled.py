import shutil

import numpy as np
import pytest
from support import TOWN

import epinet

STUDIES = "town age_groups superspreaders well_mixed moore_newman contact_process lockdown seasonal vaccination tracing"
STUDIES += " lloyd_smith complex_contagion cascades adaptive"


@pytest.mark.filterwarnings("error::epinet.EpinetWarning")
@pytest.mark.parametrize("name", [*STUDIES.split(), "own_contacts", "school_timing", "class_closure"])
def test_a_bundled_study_runs_and_finds_its_data_in_the_users_folder(name):
    shutil.copy(TOWN["path"], "links.csv")
    shutil.copy(TOWN["nodes"], "people.csv")
    pairs = np.random.default_rng(1).integers(40, size=(3000, 2))
    rows = np.column_stack([31220 + 20 * np.arange(3000), 1400 + pairs, pairs // 10])
    np.savetxt("primaryschool.csv.gz", rows, "%d\t%d\t%d\t%dA\t%dA")
    result = epinet.run(epinet.load(name, quick=True, set={"n": 300, "realizations": 1} if name == "adaptive" else {}))
    assert result.complete
    assert result.mean(result.headline).min() > 0
