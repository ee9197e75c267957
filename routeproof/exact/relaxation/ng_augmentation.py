"""Dynamic ng-neighbourhoods, which grow until the master's solution has no cycles."""

from routeproof.exact.labelling.network import Mask
from routeproof.exact.relaxation.columns import Columns


def augment_ng_neighbourhoods(ng_neighbourhoods: Mask, routes: Columns, most: int) -> bool:
    """Forbid the cycles of these routes (Roberti and Mingozzi, 2014). Returns whether any neighbourhood has grown.

    The repeated customer joins the ng-neighbourhood of each customer on its cycle, if those have fewer than `most`.
    """
    has_grown = False
    for index in range(len(routes)):
        stops, seen = routes.stops(index), dict[int, int]()
        for position, customer in enumerate(stops):
            if customer in seen:
                lacking = [
                    each for each in stops[seen[customer] + 1 : position] if not ng_neighbourhoods[each, customer]
                ]
                if lacking and ng_neighbourhoods[lacking].sum(axis=1).max() < most:
                    ng_neighbourhoods[lacking, customer] = has_grown = True
            seen[customer] = position
    return has_grown
