"""Prints each function, class and method that a release offers. In a checkout of it, run:

python - < THIS_FILE > THIS_FOLDER/VERSION/interface.txt
"""

import enum
import importlib
import inspect
from functools import cached_property
from pathlib import Path
from types import FunctionType


def parameters(function):
    """The signature, with no types, and `...` for each default."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return ""
    empty = inspect.Parameter.empty
    bare = [
        p.replace(annotation=empty, default=p.default if p.default is empty else ...) for p in found
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


for path in sorted(Path("app").rglob("*.py")):
    if "migrations" in path.parts or path.stem == "__main__":
        continue
    module = importlib.import_module(".".join(path.with_suffix("").parts).removesuffix(".__init__"))
    print(module.__name__)
    for name, found in vars(module).items():
        if name[0] == "_" or getattr(found, "__module__", None) != module.__name__:
            continue
        if inspect.isfunction(found):
            print(f"  {name}{parameters(found)}")
        elif inspect.isclass(found):
            print(f"  {name}{'' if issubclass(found, enum.Enum) else parameters(found)}")
            for own, member in vars(found).items():
                if own[0] != "_" and isinstance(member, FunctionType | classmethod | staticmethod):
                    print(f"  {name}.{own}{parameters(getattr(found, own))}")
                elif own[0] != "_" and isinstance(member, property | cached_property):
                    print(f"  {name}.{own}")
