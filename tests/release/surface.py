"""Everything that a user's program may depend on, a line each. Run as a module, it prints the lines."""

import inspect
import typing

import typer
from pydantic import BaseModel

import windscen
from windscen.cli.main import app
from windscen.exports.formats import FORMATS
from windscen.intake import receipts, webhook
from windscen.settings import Settings


def setting_names(model=Settings, prefix=""):
    for name, field in model.model_fields.items():
        inner = next(iter(typing.get_args(field.annotation)), field.annotation)
        if inspect.isclass(inner) and issubclass(inner, BaseModel):
            yield from setting_names(inner, f"{prefix}{name}.")
        else:
            yield prefix + name


def parameters(label, function, skip=0):
    yield label
    for place, one in enumerate(list(inspect.signature(function).parameters.values())[skip:]):
        if one.kind is one.VAR_KEYWORD and typing.get_origin(one.annotation) is typing.Unpack:
            yield from (f"{label} {name}" for name in typing.get_args(one.annotation)[0].__annotations__)
        else:
            where = {one.POSITIONAL_OR_KEYWORD: f"{place}:", one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}
            yield f"{label} {where.get(one.kind, '')}{one.name}{f'={one.default!r}' * (one.default is not one.empty)}"


def flags(label, command):
    yield label
    for place, one in enumerate(command.params):
        for flag in one.opts:
            yield f"{label} {flag if flag.startswith('-') else f'{place}:'}{' required' * one.required}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(f"{label} {name}", inner)


def lines():
    from flows import daily, recalibrate, refresh, study

    for name in windscen.__all__:
        public = getattr(windscen, name)
        yield from parameters(f"python {name}", public) if inspect.isfunction(public) else [f"python {name}"]
    yield from (
        f"python Workspace.{name}" for name in ("path", "settings") if name in windscen.Workspace.__annotations__
    )
    yield from (f"receipt {name}" for name in receipts.Receipt.__annotations__)
    yield from (f"status {key}" for key in windscen.status(windscen.from_tables()))
    for name, write in FORMATS.items():
        yield from parameters(f"export {name}", write, skip=3)
    yield from flags("command", typer.main.get_command(app))
    for flow in (daily.daily, refresh.refresh, recalibrate.recalibrate, study.study):
        yield from parameters(f"flow {flow.name}", flow.fn)
    yield from (f"setting {name}" for name in setting_names())
    yield f"route POST {webhook.ROUTE}"


if __name__ == "__main__":
    print(*sorted(lines()), sep="\n")
