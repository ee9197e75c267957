"""From an instance or a solution to a file, in the format that the extension names."""

from routeproof.instances.instance import Instance
from routeproof.instances.native import dumps, instance_document, solution_document
from routeproof.instances.solution import Solution
from routeproof.support.files import FilePath, write_text


def write_instance(instance: Instance, path: FilePath) -> None:
    write_text(path, dumps(instance_document(instance)))


def write_solution(solution: Solution, path: FilePath) -> None:
    write_text(path, dumps(solution_document(solution)))
