"""Judge the edges between estimated sources against a simulation's truth."""


def found_edges(result, pairs):
    """Return the significant edges as true sources' numbers; a spare source has none."""
    table = result.to_data_frame().query("significant")
    return [
        tuple(pairs.get(name, [None])[0] for name in edge)
        for edge in zip(table["source"], table["target"])
    ]


def score(result, truth, pairs):
    true = [set(x[:2]) for x in truth.edges]
    found = found_edges(result, pairs)
    n_right = sum(set(edge) in true for edge in found)
    return {"found": n_right / len(true), "false": len(found) - n_right}
