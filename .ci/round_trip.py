"""Check that the results in a folder read, save and read back after a plain install."""

import sys
from pathlib import Path

from mne_connectivity import read_connectivity
from numpy.testing import assert_array_equal

paths = sorted(Path(sys.argv[1]).glob("*.nc"))
assert paths, "the folder holds no results"
for path in paths:
    con = read_connectivity(path)
    con.save(path.with_suffix(".copy"))
    assert con.get_data().any()
    assert_array_equal(
        read_connectivity(path.with_suffix(".copy")).get_data(), con.get_data()
    )
print(f"{len(paths)} results saved and read back")
