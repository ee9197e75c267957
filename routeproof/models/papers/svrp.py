"""Liu and He: Poisson demand. (1) and (2) are the paper's; the rows (a) to (d) state what it says in words."""

from routeproof.models.algebra import Row, constraint, minimise, total
from routeproof.models.data import Data
from routeproof.models.network import Network, kind_layers
from routeproof.models.papers.paper import Fixes, PaperModel
from routeproof.models.recourse import add_recourse

NOTE = (
    "svrp prints only an objective, (1) and (2), and states its constraints in words. The rows are ours, so there "
    "is nothing to correct, and no verdict on them is a verdict on the authors."
)


def build(data: Data, _: Fixes) -> Network:
    net = Network(data, kind_layers(data.instance))
    model, count = net.model, data.instance.vehicle_types[0].count

    @constraint(model, "(a)", data.customers)
    def visit(j: int) -> Row:
        return net.visited(j) == 1

    if count is not None:

        @constraint(model, "(b)")
        def vehicles() -> Row:
            return total(net.routes(k) for k in net.layers) <= count

    # The states count stops and load, so they also keep the limits on both and rule out subtours.
    recourse = add_recourse(net, ("(c)", "(d)"), counts_stops=True)
    minimise(model, "(1), (2)", net.route_costs() | {"recourse": recourse})
    return net


MODEL = PaperModel(build, frozenset({"random demand", "a limit on stops"}), (), NOTE)
