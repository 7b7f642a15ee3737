"""Rules about the source that import-linter cannot state."""

import ast
from functools import cache
from pathlib import Path

import skprot
from skprot._core.messages import option, spelling_options, suggest_option
from skprot.cli._arguments import as_flag, build_parser

ROOT = Path(skprot.__file__).parent


@cache
def trees():
    paths = ROOT.rglob("*.py")
    return {path.relative_to(ROOT): ast.parse(path.read_text("utf-8")) for path in paths}


def nodes(kind):
    found = ((path, node) for path, tree in trees().items() for node in ast.walk(tree))
    return [(path, node) for path, node in found if type(node) is kind]


def test_no_package_imports_the_private_modules_of_another():
    imports = [(path, node.module.split(".")) for path, node in nodes(ast.ImportFrom)]
    deep = [(path, parts) for path, parts in imports if parts[0] == "skprot" and len(parts) > 2]
    assert deep
    assert not [(path, parts) for path, parts in deep if parts[1] not in (path.parts[0], "_core")]


def test_every_option_that_a_message_names_has_a_flag():
    position = {"option": 0, "suggest_option": 1}
    named = {
        node.args[position[node.func.id]].value
        for path, node in nodes(ast.Call)
        if getattr(node.func, "id", None) in position
        and path.name != "messages.py"
        and isinstance(node.args[position[node.func.id]], ast.Constant)
    }
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {flag for command in commands for flag in command._option_string_actions}
    assert "max_bytes" in named
    assert {as_flag(name, ()) for name in named} <= flags


def test_options_are_spelled_for_the_caller():
    def spellings():
        return (
            option("a_b"),
            option("a", True),
            option("a", "x", "y"),
            suggest_option("code", "a", "x"),
        )

    with spelling_options(as_flag):
        assert spellings() == ("--a-b", "--a", "--a x or --a y", "pass --a x")
        assert option("columns", "Area *") == "--columns 'Area *'"
    assert spellings() == ("a_b", "a=True", "a='x' or 'y'", "code")


def test_the_command_takes_no_estimator_from_the_top_level():
    taken = {
        alias.name
        for path, node in nodes(ast.ImportFrom)
        if path.parts[0] == "cli" and node.module == "skprot"
        for alias in node.names
    }
    assert taken == {"__version__"}
