"""The tables of an audit, which the terminal and the Markdown file share."""

from collections.abc import Iterator, Sequence

from routeproof.instances.cases import PAPERS
from routeproof.report.tables import Column, Table
from routeproof.workflows.audit.verdicts import VERDICTS, AuditedClaim, AuditResult

CAVEAT = (
    "We read the papers as machine-extracted text, which can garble a figure or the limits of a sum. "
    "A verdict holds only under its assumptions, and says nothing about intent."
)
MARKS = dict(zip(VERDICTS, "=+x!?", strict=True))


def of_paper(result: AuditResult, paper: str) -> list[AuditedClaim]:
    return [claim for claim in result.claims if claim.paper == paper]


def title(paper: str) -> str:
    return f"{paper}: {PAPERS[paper]}"


def computed(claim: AuditedClaim) -> str:
    value = claim.computed
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.4f}"
    return "" if value is None else str(value).removesuffix(".0")


def claims_table(claims: Sequence[AuditedClaim]) -> Table:
    columns = (
        Column("source", [claim.source for claim in claims], is_text=True),
        Column("claim", [claim.claim for claim in claims], is_text=True),
        Column("published", [claim.printed or "" for claim in claims]),
        Column("computed", [computed(claim) for claim in claims]),
        Column("verdict", [claim.verdict for claim in claims], is_text=True),
    )
    return Table("claims", title(claims[0].paper), "Each claim with its verdict.", columns)


def paper_tables(claims: Sequence[AuditedClaim]) -> Iterator[Table]:
    """The claims that stand alone, then each table of figures in the paper's own layout."""
    if single := [claim for claim in claims if claim.cell is None]:
        yield claims_table(single)
    grids: dict[str, dict[tuple[str, ...], AuditedClaim]] = {}
    for claim in claims:
        if claim.cell is not None:
            grids.setdefault(claim.cell[0], {})[claim.cell[1:]] = claim
    legend = ", ".join(f"{mark} {verdict}" for verdict, mark in MARKS.items())
    for name, cells in grids.items():
        rows, headings = (list(dict.fromkeys(key[axis] for key in cells)) for axis in (0, 1))
        columns = [Column("instance", rows, is_text=True)]
        columns += [Column(heading, [_marked(cells.get((row, heading))) for row in rows]) for heading in headings]
        yield Table(name, f"{claims[0].paper}, {name}", f"Published values: {legend}.", columns)


def summary_table(result: AuditResult) -> Table:
    counts = result.summary
    columns = [Column("paper", list(counts), is_text=True)]
    columns += [Column(verdict, [str(row[verdict]) for row in counts.values()]) for verdict in VERDICTS]
    return Table("summary", "Summary", "The number of claims with each verdict.", columns)


def _marked(claim: AuditedClaim | None) -> str:
    return "" if claim is None else f"{claim.printed} {MARKS[claim.verdict]}"
