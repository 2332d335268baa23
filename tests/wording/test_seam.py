"""Words are made in `wording/` alone, and nothing reads them back."""

import ast
import re
from pathlib import Path

import pytest

import robustrel

PACKAGE = Path(robustrel.__file__).parent
READERS = ["core", "io", "tables"]
WORDLESS = [
    *("laws", "lifedata", "maintenance", "monitoring", "numerics", "risk", "shocks", "structure", "system"),
    *("results", "plot", "report", "cli"),
]
# Errors and help are worded where they arise. A name like this marks a function or constant that words only those.
FOR_ERRORS = re.compile(r"error|refus|hint|remed|problem|fault|check|requir|unsupported|option", re.IGNORECASE)
ONLY_ERRORS = {Path("system/needs.py"), Path("system/model/tied.py")}  # the table of refusals, and its clauses
SEARCHES = {"startswith", "endswith", "removeprefix", "removesuffix", "partition", "rpartition", "find", "split"}
TEXTS = {"text", "sentence", "sentences", "note", "notes", "said", "assumptions"}


def trees(package):
    for path in sorted((PACKAGE / package).rglob("*.py")):
        yield path.relative_to(PACKAGE), ast.parse(path.read_text("utf-8"))


def is_for_errors(node):
    if isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
        return bool(FOR_ERRORS.search(ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)))
    if isinstance(node, ast.Call):
        return bool(re.search(f"{FOR_ERRORS.pattern}|^typer\\.|^Field$|^re\\.", ast.unparse(node.func), re.IGNORECASE))
    return isinstance(node, ast.Raise | ast.Assert) or bool(
        isinstance(node, ast.FunctionDef) and FOR_ERRORS.search(node.name)
    )


def strings(node):
    """The strings that are neither docstrings nor errors, with one word in place of each field."""
    if is_for_errors(node) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        return
    if isinstance(node, ast.JoinedStr):
        yield node.lineno, "".join(part.value if isinstance(part, ast.Constant) else "0" for part in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.lineno, node.value
    else:
        for child in ast.iter_child_nodes(node):
            yield from strings(child)


def is_sentence(text, longest_label):
    if "(?" in text:  # a regular expression, which reads words
        return False
    words = len(re.findall(r"\b[A-Za-z]{2,}\b", text))
    return " " in text and (words > longest_label or (words > 2 and re.search(r"[\w)]\.\s*$", text)))


@pytest.mark.parametrize("package", [*WORDLESS, *READERS])
def test_no_sentence_but_an_error_is_left_outside_wording(package):
    longest_label = 9 if package in WORDLESS else 1000  # the readers hold long lists of words
    found = [
        f"{path}:{line}: {text[:60]}"
        for path, tree in trees(package)
        for line, text in strings(tree)
        if is_sentence(text, longest_label) and path not in ONLY_ERRORS
    ]
    assert found == []


@pytest.mark.parametrize("package", [*WORDLESS, *READERS])
def test_no_warning_or_note_is_worded_in_place(package):
    found = [
        f"{path}:{line}: {text[:60]}"
        for path, tree in trees(package)
        for call in ast.walk(tree)
        if isinstance(call, ast.Call) and re.search(r"(^say|\.warn|\.info|\.warning)$", ast.unparse(call.func))
        for argument in call.args
        for line, text in strings(argument)
        if is_sentence(text, 2)
    ]
    assert found == []


def test_the_report_never_searches_a_text():
    found = []
    for path, tree in trees("report"):
        for node in ast.walk(tree):
            imports_re = isinstance(node, ast.Import) and any(each.name == "re" for each in node.names)
            searched = []
            if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in SEARCHES:
                searched = [node.func.value]
            elif isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.In | ast.NotIn | ast.Eq | ast.NotEq):
                searched = [node.left, *node.comparators]
            if imports_re or any(TEXTS & set(re.findall(r"\w+", ast.unparse(each))) for each in searched):
                found.append(f"{path}:{node.lineno}")
    assert found == []


def is_condition(node):
    if isinstance(node, ast.Call):
        return ast.unparse(node.func).rpartition(".")[2] in ("bool", "any", "all", "isinstance", "isfinite", "isinf")
    named = isinstance(node, ast.Name | ast.Attribute) and re.search(r"\b_?(is|has)_\w+$", ast.unparse(node))
    return named or isinstance(node, ast.Compare | ast.BoolOp) or isinstance(getattr(node, "op", None), ast.Not)


@pytest.mark.parametrize("package", [*WORDLESS, *READERS, "wording"])
def test_no_text_or_list_is_multiplied_by_a_condition_and_no_object_is_patched(package):
    found = []
    for path, tree in trees(package):
        for node in ast.walk(tree):
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
                words = isinstance(getattr(node.left, "value", None), str) and re.search(r"[\w,;.]", node.left.value)
                listed = isinstance(node.left, ast.List | ast.Tuple | ast.Constant) and is_condition(node.right)
                is_number = isinstance(getattr(node.left, "value", None), int | float)
                if words or isinstance(node.left, ast.JoinedStr) or (listed and not is_number):
                    found.append(f"{path}:{node.lineno}")
            elif isinstance(node, ast.Attribute | ast.Subscript) and ast.unparse(node.value).startswith("vars("):
                is_patched = getattr(node, "attr", "") == "update" or isinstance(node.ctx, ast.Store)
                found += [f"{path}:{node.lineno}: vars"] if is_patched else []
    assert found == []
