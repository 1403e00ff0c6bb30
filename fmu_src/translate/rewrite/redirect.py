"""Spares the temporary array in `self.y[:] = [... for ...]`, where the loop may as well fill `self.y` itself."""

import ast

from socfmu.fmu_src.translate.rewrite.frame import Frame
from socfmu.fmu_src.translate.source import Rewritten


def _is_name(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Name) and node.id == name


def _may_see(node: ast.AST, member: str, own_arrays: set[str]) -> bool:
    """A pointer may be the member, and a function may read it."""
    if isinstance(node, ast.Subscript):
        is_pointer = isinstance(node.value, ast.Name) and node.value.id not in own_arrays
        return is_pointer or isinstance(node.slice, ast.Slice)
    if isinstance(node, ast.Call) and len(node.args) == 1 and getattr(node.func, "meaning", None) in (sum, min, max):
        return isinstance(node.args[0], ast.Name)
    is_function = isinstance(getattr(node, "meaning", None), Rewritten)
    return is_function or (isinstance(node, ast.Attribute) and node.attr == member)


def redirected(frame: Frame, temporary: ast.expr, goal: ast.expr) -> bool:
    """If the last statement alone fills the temporary and cannot see the goal, make it fill the goal."""
    if not (isinstance(temporary, ast.Name) and isinstance(goal, ast.Attribute) and frame.code):
        return False
    loop = frame.code[-1]
    nodes, own_arrays = list(ast.walk(loop)), {name.id for name, _ in frame.arrays}
    places = [node for node in nodes if isinstance(node, ast.Subscript) and _is_name(node.value, temporary.id)]
    uses = sum(_is_name(node, temporary.id) for statement in frame.code for node in ast.walk(statement))
    is_own = isinstance(loop, ast.For) and _is_name(goal.value, "self")
    if not is_own or len(places) != 1 or uses != 1 or any(_may_see(node, goal.attr, own_arrays) for node in nodes):
        return False
    places[0].value = goal
    frame.arrays = [(name, kind) for name, kind in frame.arrays if name.id != temporary.id]
    return True
