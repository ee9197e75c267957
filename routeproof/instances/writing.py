"""From an instance to a file, in the format that the extension names."""

from pathlib import Path

from routeproof.instances.differences import lost_features
from routeproof.instances.formats.numbering import node_numbers, notice_numbering
from routeproof.instances.formats.vrplib_writer import vrplib_text
from routeproof.instances.instance import Instance
from routeproof.instances.native import dumps, instance_document, solution_document
from routeproof.instances.reading import read
from routeproof.instances.solution import Solution
from routeproof.instances.tables import layout
from routeproof.support.errors import InputError
from routeproof.support.files import FilePath, known_extension, replacing, write_text
from routeproof.support.notices import notice
from routeproof.support.spreadsheets import write_csv, write_workbook

EXTENSIONS = (".json", ".vrp", ".csv", ".xlsx")


def write_instance(instance: Instance, path: FilePath) -> None:
    """A file in another format than JSON is read back, and kept only if it is the same problem."""
    extension = known_extension(path, EXTENSIONS)
    if extension == ".json":
        write_text(path, dumps(instance_document(instance)))
        return
    if extension == ".csv" and instance.travel.metric == "matrix":
        raise InputError("this format would lose the distance matrix. Write .xlsx or .json instead.", str(path))
    with replacing(path) as temporary:
        if extension == ".vrp":
            write_text(temporary, vrplib_text(instance))
        elif extension == ".csv":
            write_csv(temporary, layout.single_table(instance))
        else:
            write_workbook(temporary, layout.sheets(instance))
        ids = [str(n) for n in node_numbers(instance)] if extension == ".vrp" else [node.id for node in instance.nodes]
        _require_same(instance, temporary, ids, str(path))


def write_solution(solution: Solution, path: FilePath) -> None:
    write_text(path, dumps(solution_document(solution)))


def _require_same(instance: Instance, written: Path, ids: list[str], name: str) -> None:
    try:
        copy = read(written)
    except InputError as error:
        raise InputError(f"this format cannot hold the instance: {error.cause} Write .json instead.", name) from None
    nodes = {node.id: index for index, node in enumerate(copy.nodes)}
    lost = lost_features(instance, copy, [nodes[each] for each in ids]) if set(ids) == set(nodes) else ["ids"]
    if lost:
        raise InputError(f"this format would lose the {', the '.join(lost)}. Write .json instead.", name)
    if written.suffix.lower() == ".vrp":
        notice_numbering(instance, name)
    if copy.time_format != instance.time_format:
        notice(name, "clock times are written as minutes after midnight.")
