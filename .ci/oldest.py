"""Print pip constraints that pin each run-time dependency to its lower bound."""

import re
from importlib.metadata import requires

for requirement in requires("mne-pce") or []:
    if "extra" not in requirement or re.search(r"extra == .(bids|dask).", requirement):
        name, bound = re.findall(r"^([\w-]+).*>=([\d.]+)", requirement)[0]
        print(f"{name}=={bound}")
