"""No public name or argument goes away, moves, becomes required or changes its default.

Run this file to record new ones."""

import inspect
import re
from pathlib import Path

import hubframe
from hubframe import cli
from hubframe.studies.running import Runner

RECORD = Path(__file__).with_name("surface.txt")
NOT_CONSTRUCTED = {
    "Bills",
    "Fleet",
    "HeatNetworkDesign",
    "Outcome",
    "Problem",
    "Replay",
    "Result",
    "Stock",
    "StockMix",
    "Weather",
}


def arguments(call):
    """Return the words for a call's arguments: "name", "0:name" if it may be given by position, "name!" if needed.

    A default that is a number, a text or a carrier is a word of its own, "name=value".
    """
    if hasattr(call, "fields"):
        given = [(name, field.positional, field.default) for name, field in call.fields.items() if not field.derived]
    else:
        stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
        given = [
            (stars[each.kind], False, None)
            if each.kind in stars
            else (each.name, each.kind == each.POSITIONAL_OR_KEYWORD, each.default)
            for each in inspect.signature(call).parameters.values()
            if each.name not in ("self", "unknown")
        ]
    by_position = [name for name, positional, _ in given if positional]
    return {
        (f"{by_position.index(name)}:" if positional else "") + name + "!" * (default is inspect.Parameter.empty)
        for name, positional, default in given
    } | {
        f"{name}={default}".replace(" ", "_")
        for name, _, default in given
        if isinstance(default, int | float | str | hubframe.Carrier)
    }


def of_class(name, kind):
    yield f"{name}()", set() if name in NOT_CONSTRUCTED or issubclass(kind, Exception) else arguments(kind)
    own = [base for base in kind.__mro__ if base.__module__.startswith("hubframe")]
    members = {member for base in own for member in (*vars(base), *inspect.get_annotations(base)) if member[0] != "_"}
    attributes = inspect.cleandoc(kind.__doc__ or "").partition("\nAttributes:\n")[2].partition("\n\n")[0]
    documented = re.findall(r"^ {4}(\w+):", attributes, re.MULTILINE)
    yield f"{name}.", (members | set(documented)) - set(getattr(kind, "fields", ()))
    for member in members:
        exported = any(member in vars(base) for base in own[1:] if base.__name__ in hubframe.__all__)
        if (
            inspect.isroutine(method := getattr(kind, member, None))
            and not exported
            and not inspect.ismethoddescriptor(method)
        ):
            yield f"{name}.{member}()", arguments(method)


def of_module(prefix, module):
    yield f"{prefix}.", set(module.__all__)
    for name in module.__all__:
        item = getattr(module, name)
        if inspect.ismodule(item):
            yield from of_module(name, item)
        elif inspect.isclass(item):
            yield from of_class(name, item)
        elif inspect.isfunction(item):
            yield f"{prefix}.{name}()", arguments(item)


def surface():
    found = dict(of_module("hubframe", hubframe)) | {"size_limits.": set(hubframe.size_limits.__slots__)}
    found["studies()"] = arguments(Runner)
    commands = cli._parser()._subparsers._group_actions[0].choices
    for name, command in {"": cli._parser(), **commands}.items():
        found[f"command.{name}"] = {
            flag for action in command._actions for flag in action.option_strings or [action.dest]
        }
    return found


def recorded():
    return {name: set(words) for name, *words in map(str.split, RECORD.read_text().splitlines())}


def test_nothing_has_gone_or_become_required():
    now = surface()
    gone = [
        (name, word)
        for name, words in recorded().items()
        for word in words
        if not {word, word.rstrip("!")} & now.get(name, set())
    ]
    needed = [
        (name, word) for name, words in recorded().items() for word in now.get(name, set()) - words if "!" in word
    ]
    assert gone + needed + [name for name in recorded() if name not in now] == []


def test_nothing_is_public_by_accident():
    known = recorded()
    new = [
        (name, word)
        for name, words in surface().items()
        for word in words
        if not {word, f"{word}!"} & known.get(name, set())
    ]
    assert new == []


if __name__ == "__main__":
    before = recorded()
    both = before | {name: words | before.get(name, set()) for name, words in surface().items()}
    RECORD.write_text("".join(" ".join([name, *sorted(words)]) + "\n" for name, words in sorted(both.items())))
