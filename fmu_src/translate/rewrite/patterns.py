"""`match` on numbers becomes `if` and `elif`."""

import ast

from socfmu.fmu_src.translate.rewrite.frame import Frame


def _values(frame: Frame, pattern: ast.pattern) -> list[ast.expr] | None:
    """None fits all."""
    match pattern:
        case ast.MatchValue():
            return [pattern.value]
        case ast.MatchAs(pattern=None, name=None):
            return None
        case ast.MatchOr() if all(isinstance(each, ast.MatchValue) for each in pattern.patterns):
            return [value for each in pattern.patterns for value in _values(frame, each) or []]
    frame.refuse(f"`case {ast.unparse(pattern)}` is outside the subset.", "Match numbers, or write `if` and `elif`.")


def as_ifs(frame: Frame, subject: str, cases: list[ast.match_case]) -> list[ast.stmt]:
    if not cases:
        return []
    case, tests = cases[0], list[ast.expr]()
    if (values := _values(frame, case.pattern)) is not None:
        tests.append(ast.Compare(ast.Name(subject), [ast.In()], [ast.Tuple(values)]))
    test = ast.BoolOp(ast.And(), [*tests, case.guard or ast.Constant(True)])
    branch = ast.copy_location(ast.If(test, [], []), case.pattern)
    ast.fix_missing_locations(branch)
    branch.body, branch.orelse = case.body, as_ifs(frame, subject, cases[1:])
    return [branch]
